// Finds the secret segments of routes such as /reset/:token in a URL.

import type { Bytes } from '../text/bytes'
import { quickScanFor } from './names'
import { foldSegment, type Route, type RouteSegment } from './routes'
import { searchFrom, type Span } from './spans'

/** The first slash of the URL's own path, or of a path inside the URL, as in `?next=/a`. */
const PATH_START = /\/(?<=(?:^|[ \t=<"'(,;&?#]|:\/\/|\/\/[^/?# \t]+)\/)/g
const SEGMENT_END = /[/?# \t]/g
const SEGMENT_END_IN_VALUE = /[/?# \t&]/g
const QUERY_START = /[?#]/g
const EQUALS_SIGN = /=/g
/** What may follow the text of a literal segment, as in `/reset;v=1`. */
const SUFFIX = /[;&>"',]/

/** The routes form a tree, so that a path is compared with all of them in one walk. */
class RouteNode {
  readonly literals = new Map<string, RouteNode>()
  readonly parameters: Array<RouteSegment & { node: RouteNode }> = []
  endsRoute = false

  ensureChild(segment: RouteSegment): RouteNode {
    const { kind, text } = segment
    if (kind === 'literal') {
      const node = this.literals.get(text) ?? new RouteNode()
      this.literals.set(text, node)
      return node
    }
    const known = this.parameters.find((other) => other.kind === kind && other.text === text)
    if (known !== undefined) return known.node
    const node = new RouteNode()
    this.parameters.push({ ...segment, node })
    return node
  }
}

export class RouteList {
  /** Matches every text that could contain one of the routes. */
  readonly quickScan: RegExp
  readonly #root = new RouteNode()

  constructor(routes: Route[]) {
    const words = routes.map((route) => route.find(({ text }) => text !== '')?.text ?? '/')
    this.quickScan = quickScanFor(words)
    for (const route of routes) {
      let node = this.#root
      for (const segment of route) node = node.ensureChild(segment)
      node.endsRoute = true
    }
  }

  findSecrets(url: Bytes): Span[] {
    const search = new PathSearch(url)
    const firstValue = searchFrom(url, EQUALS_SIGN, searchFrom(url, QUERY_START, 0))
    const hasDoubledSlash = url.includes('//')
    let slash = searchFrom(url, PATH_START, 0)
    while (slash < url.length) {
      const isInValue = slash > firstValue || url[slash - 1] === '='
      const endPattern = isInValue ? SEGMENT_END_IN_VALUE : SEGMENT_END
      // Fastify reads `//` as an empty parameter, or as one slash with `ignoreDuplicateSlashes`.
      search.match(this.#root, slash, endPattern, false)
      if (hasDoubledSlash) search.match(this.#root, slash, endPattern, true)
      slash = searchFrom(url, PATH_START, slash + 1)
    }
    return [...search.secrets]
  }
}

interface PathSegment extends Span {
  text: string
  withoutSuffix: string
}

/** The search of one URL. The paths in a URL can overlap, so each segment is decoded only once. */
class PathSearch {
  readonly secrets = new Set<Span>()
  readonly #url: Bytes
  readonly #segmentsByStart = new Map<number, PathSegment>()

  constructor(url: Bytes) {
    this.#url = url
  }

  /** Returns whether the path from `slash` completes a route, and records that route's secrets. */
  match(node: RouteNode, slash: number, endPattern: RegExp, skipsEmpty: boolean): boolean {
    const url = this.#url
    // A path that ends early, as with an optional parameter, still contains the earlier secrets.
    if (url[slash] !== '/') return node.endsRoute || node.parameters.length > 0
    if (node.literals.size === 0 && node.parameters.length === 0) return true
    if (skipsEmpty) while (url[slash + 1] === '/') slash++

    const segment = this.#segmentAt(slash + 1, endPattern)
    const { start, end, text, withoutSuffix } = segment
    const literal = node.literals.get(text) ?? node.literals.get(withoutSuffix)
    let isMatch = literal !== undefined && this.match(literal, end, endPattern, skipsEmpty)
    for (const parameter of node.parameters) {
      if (!text.startsWith(parameter.text)) continue
      if (!this.match(parameter.node, end, endPattern, skipsEmpty)) continue
      isMatch = true
      if (parameter.kind === 'secret' && start < end) this.secrets.add(segment)
    }
    return isMatch || node.endsRoute
  }

  #segmentAt(start: number, endPattern: RegExp): PathSegment {
    const known = this.#segmentsByStart.get(start)
    if (known !== undefined) return known
    const end = searchFrom(this.#url, endPattern, start)
    const text = foldSegment(this.#url.slice(start, end))
    const suffixStart = text.search(SUFFIX)
    const withoutSuffix = suffixStart < 0 ? text : text.slice(0, suffixStart)
    const segment = { start, end, text, withoutSuffix }
    this.#segmentsByStart.set(start, segment)
    return segment
  }
}

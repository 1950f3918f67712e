// The host groups that apply in one Fastify context: a group for the context as a whole, and a
// group for each `prefix` option.

import type { Exchange } from '../exchange/exchange'
import { decodedPath } from '../exchange/url'
import { toBytes } from '../text/bytes'
import type { BuildState } from './build-state'
import type { HostGroup } from './host-group'
import {
  declarationsFor,
  pluginNameOf,
  splitPath,
  type Context,
  type Registration,
} from './registration'

interface PrefixGroup {
  segments: string[]
  group: HostGroup
}

type SegmentMatcher = (prefixSegment: string, segment: string | undefined) => boolean

/** A route pattern has to repeat the prefix exactly, including the names of its parameters. */
const matchesRouteSegment: SegmentMatcher = (prefixSegment, segment) => segment === prefixSegment

/** In the path of a request, a parameter such as `:tenant` matches any segment. */
const matchesPathSegment: SegmentMatcher = (prefixSegment, segment) =>
  segment !== undefined && (prefixSegment.startsWith(':') || segment === toBytes(prefixSegment))

export class ContextHosts {
  /**
   * The group for the routes that match no prefix. It is undefined if every registration in this
   * context and in the outer contexts has a `prefix`.
   */
  readonly group: HostGroup | undefined
  /** The root of the tree of groups, and the parent of every group that has no other parent. */
  readonly #defaultGroup: HostGroup
  /** Sorted with the longest prefix first. */
  readonly #prefixes: PrefixGroup[]
  readonly #cacheByRoute = new Map<string, HostGroup | undefined>()

  constructor(defaultGroup: HostGroup, group?: HostGroup, prefixes: PrefixGroup[] = []) {
    this.#defaultGroup = defaultGroup
    this.group = group
    this.#prefixes = prefixes
  }

  /** Builds the groups for a context that is directly inside this context. */
  buildInner(
    context: Context,
    isRoot: boolean,
    registrations: Registration[],
    build: BuildState,
  ): ContextHosts {
    const name = isRoot ? 'the root context' : `the context of ${pluginNameOf(context)}`
    const contextDeclarations = declarationsFor(registrations, undefined)

    let inner: ContextHosts
    if (contextDeclarations.length === 0) {
      inner = new ContextHosts(this.#defaultGroup, this.group, [...this.#prefixes])
    } else {
      // A registration for the whole context overrides the prefixes of the outer contexts, so
      // `inner` starts without them.
      const label = context.prefix === '' ? name : `${name}, at ${context.prefix}`
      const group = this.#parentGroupFor(context.prefix).addChild(
        label,
        context.prefix,
        contextDeclarations,
        build,
      )
      inner = new ContextHosts(this.#defaultGroup, group)
    }

    // Shorter prefixes come first, because a longer prefix inherits from them.
    for (const prefix of prefixesByLength(registrations)) {
      const label = `routes under /${prefix} in ${name}`
      const declarations = declarationsFor(registrations, prefix)
      const group = inner.#parentGroupFor(prefix).addChild(label, `/${prefix}`, declarations, build)
      inner.#addPrefix(prefix, group)
    }
    return inner
  }

  /** If the request matched no route, `route` is undefined and the request's path is used. */
  groupForRequest(route: string | undefined, exchange: Exchange): HostGroup | undefined {
    if (this.#prefixes.length === 0) return this.group
    if (route === undefined) {
      // The URL after any rewrite, and not the original URL.
      const path = decodedPath(exchange.url(false) ?? '')
      return this.#findByPrefix(path, matchesPathSegment) ?? this.group
    }
    if (!this.#cacheByRoute.has(route)) this.#cacheByRoute.set(route, this.groupForRoute(route))
    return this.#cacheByRoute.get(route)
  }

  groupForRoute(route: string): HostGroup | undefined {
    return this.#findByPrefix(route, matchesRouteSegment) ?? this.group
  }

  #parentGroupFor(prefix: string): HostGroup {
    return this.groupForRoute(prefix) ?? this.#defaultGroup
  }

  #addPrefix(prefix: string, group: HostGroup): void {
    // The sort is stable, so a new prefix stays in front of an equal prefix of an outer context.
    this.#prefixes.unshift({ segments: splitPath(prefix), group })
    this.#prefixes.sort((a, b) => b.segments.length - a.segments.length)
  }

  #findByPrefix(path: string, matches: SegmentMatcher): HostGroup | undefined {
    const pathSegments = splitPath(path)
    const longestMatch = this.#prefixes.find(({ segments }) =>
      segments.every((segment, index) => matches(segment, pathSegments[index])),
    )
    return longestMatch?.group
  }
}

function prefixesByLength(registrations: Registration[]): string[] {
  const prefixes = new Set(registrations.flatMap(({ prefix }) => prefix ?? []))
  return [...prefixes].sort((a, b) => a.length - b.length)
}

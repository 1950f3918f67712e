// Parses the routes in `redact.paths`, and compares them with the route that Fastify matched.

import { percentDecode, toBytes, type Bytes } from '../text/bytes'
import { foldName } from './names'

export interface RouteSegment {
  /** `any` is a wildcard, or a parameter that is not hidden. */
  kind: 'literal' | 'secret' | 'any'
  /** The text before the first parameter or wildcard, in the form that `foldSegment` returns. */
  text: string
  parameterNames: string[]
}

export type Route = RouteSegment[]

/** As in Fastify's routes, `::` is a literal colon. */
const LITERAL_AND_MARKER = /^((?:::|[^:*])*)(.?)/s
const PARAMETER_NAME = /(?<!:):([^:.?(-]+)/g

export const foldSegment = (segment: Bytes): string =>
  foldName(segment.includes('%') ? percentDecode(segment) : segment)

export function parseRoute(route: string): Route {
  return clearRegExps(route).split('/').filter(Boolean).map(parseSegment)
}

/** Parses the prefix of a registration. Its parameters are not secret. */
export function parsePrefix(prefix: string): Route {
  return parseRoute(prefix).map(asNotSecret)
}

function parseSegment(segment: string): RouteSegment {
  const [, literal = '', marker] = LITERAL_AND_MARKER.exec(segment) ?? []
  const text = foldSegment(toBytes(literal.replaceAll('::', ':')))
  const parameterNames = [...segment.matchAll(PARAMETER_NAME)].map(([, name = '']) => name)
  if (marker === ':') return { kind: 'secret', text, parameterNames }
  return { kind: marker === '*' ? 'any' : 'literal', text, parameterNames }
}

/** Reduces each parameter's regular expression to `()`. It may contain slashes and groups. */
function clearRegExps(route: string): string {
  let result = ''
  let depth = 0
  let followsParameter = false
  for (const [token] of route.matchAll(/\\.|::|./gs)) {
    if (depth > 0 && token === ')') depth--
    if (depth === 0) {
      result += token
      if (token === ':' || token === '/') followsParameter = token === ':'
    }
    if (followsParameter && token === '(') depth++
  }
  return result
}

function asNotSecret(segment: RouteSegment): RouteSegment {
  return segment.kind === 'secret' ? { ...segment, kind: 'any' } : segment
}

/**
 * Looks for the listed routes in the pattern of a Fastify route, whose plugin has the given prefix.
 * Returns the whole route with their parameters marked as secret, or undefined if there are none.
 */
export function markSecrets(pattern: string, prefix: string, listed: Route[]): Route | undefined {
  const segments = parseRoute(pattern)
  const prefixLength = parseRoute(prefix).length
  const secrets = new Set<RouteSegment | undefined>()
  for (const route of listed) {
    for (const offset of segments.keys()) {
      // A listed route is expected at the start of the pattern, or right after the prefix. At any
      // other position, the names of its parameters must match too.
      const comparesNames = offset !== 0 && offset !== prefixLength
      const isMatch = route.every((segment, index) =>
        isSameSegment(segment, segments[offset + index], comparesNames),
      )
      if (!isMatch) continue
      for (const [index, { kind }] of route.entries()) {
        if (kind === 'secret') secrets.add(segments[offset + index])
      }
    }
  }
  const marked = segments.map((segment) => (secrets.has(segment) ? segment : asNotSecret(segment)))
  return marked.some(({ kind }) => kind === 'secret') ? marked : undefined
}

function isSameSegment(
  listed: RouteSegment,
  actual: RouteSegment | undefined,
  comparesNames: boolean,
): boolean {
  if (actual === undefined) return listed.kind !== 'literal'
  if (listed.kind === 'any') return actual.text.startsWith(listed.text)
  if (listed.kind !== actual.kind || listed.text !== actual.text) return false
  return !comparesNames || listed.parameterNames.join() === actual.parameterNames.join()
}

// <Location> blocks, which apply rules and variables to the requests for some paths.

import { toBytes, type Bytes } from '../text/bytes'
import type { Located, ErrorReporter } from '../errors/errors'
import { RequestDetails } from '../exchange/details'
import type { Exchange } from '../exchange/exchange'
import type { Needs } from '../exchange/needs'
import { normalizedPath } from '../exchange/url'
import { EnvVariables } from './env-variables'
import { compilePattern } from './pcre'
import { compileRule, type Rule, type RuleSpec } from './rules'
import { compilePathWildcard } from '../text/wildcard'

export interface LocationSpec {
  path: Located
  isPattern: boolean
  tracksFirstByte?: boolean | undefined
  rules: RuleSpec[]
  variables: EnvVariables
}

export interface Location {
  matches: (path: Bytes) => boolean
  tracksFirstByte: boolean | undefined
  rules: Rule[]
  variables: EnvVariables
}

export function compileLocation(spec: LocationSpec, needs: Needs, warn: ErrorReporter): Location {
  const { path, isPattern, rules, variables, tracksFirstByte } = spec
  return {
    matches: isPattern ? patternMatcher(path, warn) : pathMatcher(toBytes(path.value)),
    tracksFirstByte,
    rules: rules.map((rule) => compileRule(rule, needs, warn, 'location')),
    variables,
  }
}

function patternMatcher(pattern: Located, warn: ErrorReporter): Location['matches'] {
  const match = compilePattern(pattern, false, warn, { usesGroups: false })
  return (path) => match(path) !== null
}

/** A wildcard must match the whole path. Any other location is a prefix of whole segments. */
function pathMatcher(location: Bytes): Location['matches'] {
  if (/[*?]|\[.*\]/.test(location)) return compilePathWildcard(location)
  const prefix = location.endsWith('/') ? location : `${location}/`
  return (path) => path === location || path.startsWith(prefix)
}

/**
 * Applies the matching <Location> blocks, and then the SetEnv variables. As in Apache, this runs
 * after the server's SetEnvIf rules, and SetEnv never overrides a variable that a rule has set.
 */
export function applyLocations(
  exchange: Exchange,
  serverVariables: EnvVariables,
  locations: Location[],
): void {
  if (exchange.routed === undefined) return
  const path = locations.length === 0 ? '' : normalizedPath(exchange.receivedUrl ?? '')
  const blocks: EnvVariables[] = []
  for (const { matches, rules, variables, tracksFirstByte } of locations) {
    if (!matches(path)) continue
    exchange.tracksFirstByte = tracksFirstByte ?? exchange.tracksFirstByte
    for (const rule of rules) rule.apply(exchange)
    if (!variables.isEmpty) blocks.push(variables)
  }

  const merged = serverVariables.mergedWith(EnvVariables.merge(blocks))
  for (const { name, value } of merged.values.values()) {
    if (exchange.lookUp('env', name) === undefined) {
      RequestDetails.setVariable(exchange.ensureDetails(), name, value)
    }
  }
}

// Works out a virtual host from the one around it and its own declarations.

import { hostname } from 'node:os'
import { toBytes } from '../bytes'
import { compileConditions } from '../condition/conditions'
import { compileRule, defaultVariable, type Rule } from '../condition/rules'
import type { Buffering } from '../destination/destination'
import type { Destinations } from '../destination/destinations'
import { resolveTarget } from '../destination/target'
import type { Located, Report } from '../errors'
import type { Formats } from '../format/formats'
import type { Table } from '../format/directive'
import { DIRECTIVES } from '../format/directives'
import { checkNickname, NICKNAMES, resolveNickname, type Format, type Nicknames } from '../format/nicknames'
import type { HostFacts } from '../record/exchange'
import type { Needs } from '../record/needs'
import { guardedReport } from '../report'
import type { Declaration, LogSpec } from './declaration'
import { VirtualHost, type Log } from './virtual-host'

/** What the hosts of one app share. */
export interface Shared {
  needs: Needs
  formats: Formats
  destinations: Destinations
  /** No registration names a log, so `logFormat` goes to standard output. */
  logToStdout: boolean
}

export interface Settings extends HostFacts {
  serverRoot: string | undefined
  buffering: Buffering
  logFormat: Located<Format> | undefined
  nicknames: Nicknames
  table: Table
  rules: Rule[]
  variables: ReadonlyMap<string, Rule>
  logs: Log[]
  globalLogs: Log[]
}

function bufferingOf (option: Declaration['bufferedLogs']): Buffering {
  const { size = 64 * 1024, flushInterval = option ? 1000 : 0, maxPending = 16 * 1024 * 1024 } = typeof option === 'object' ? option : {}
  return { size, flushInterval, maxPending }
}

export function defaultSettings (report: Report, clientOf: HostFacts['clientOf']): Settings {
  return {
    name: toBytes(hostname()),
    port: undefined,
    useCanonicalName: false,
    report,
    clientOf,
    serverRoot: undefined,
    buffering: bufferingOf(false),
    logFormat: undefined,
    nicknames: NICKNAMES,
    table: DIRECTIVES,
    rules: [],
    variables: new Map(),
    logs: [],
    globalLogs: []
  }
}

/** The same map where nothing is added, which lets formats be shared. */
function extended<T> (map: ReadonlyMap<string, T>, entries: Array<[string, T]>): ReadonlyMap<string, T> {
  return entries.length === 0 ? map : new Map([...map, ...entries])
}

export function inherit (outer: Settings, declarations: Declaration[], shared: Shared): Settings {
  // Settings first: a log may use a nickname that is defined after it.
  const settings = declarations.reduce((before, own) => override(before, own, shared), outer)
  for (const { logFormat, nicknames } of declarations) {
    for (const [name, format] of nicknames) checkNickname(name, format)
    // A mistake in a format that no log uses yet is a mistake all the same.
    const formats = [...nicknames.map(([, format]) => format), ...logFormat ? [resolveNickname(logFormat, settings.nicknames)] : []]
    for (const format of formats) shared.formats.check(format, settings.table)
  }

  const compile = (own: Declaration, specs: LogSpec[] = []): Log[] =>
    specs.map((spec) => compileLog(spec, own.serverRoot ?? settings.serverRoot ?? own.workingDirectory, settings, shared))
  const globalLogs = [...outer.globalLogs, ...declarations.flatMap((own) => compile(own, own.globalLogs))]
  if (shared.logToStdout) return { ...settings, logs: compile(declarations[0]!, [{ target: 1, where: 'logFormat' }]) }
  const logs = declarations.some((own) => own.logs !== undefined) ? declarations.flatMap((own) => compile(own, own.logs)) : outer.logs
  return { ...settings, logs, globalLogs }
}

function override (before: Settings, own: Declaration, shared: Shared): Settings {
  if (own.rules.length + own.variables.length > 0) shared.needs.earlyHost = true
  return {
    ...before,
    ...own.serverName,
    useCanonicalName: own.useCanonicalName ?? before.useCanonicalName,
    report: own.onError === undefined ? before.report : guardedReport(own.onError),
    serverRoot: own.serverRoot ?? before.serverRoot,
    buffering: own.bufferedLogs === undefined ? before.buffering : bufferingOf(own.bufferedLogs),
    logFormat: own.logFormat ?? before.logFormat,
    nicknames: extended(before.nicknames, own.nicknames.map(([name, format]) => [name.toLowerCase(), format])),
    table: extended(before.table, own.directives),
    rules: [...before.rules, ...own.rules.map((rule) => compileRule(rule, shared.needs))],
    variables: extended(before.variables, own.variables.map(([name, value]) => [name.toLowerCase(), defaultVariable(name, value)]))
  }
}

function compileLog (spec: LogSpec, serverRoot: string, settings: Settings, { needs, formats, destinations }: Shared): Log {
  const format = spec.format ?? settings.logFormat ?? { value: spec.defaultNickname ?? 'common', where: spec.where }
  const resolved = resolveNickname(format, settings.nicknames)
  const target = resolveTarget(spec, serverRoot, typeof resolved.value !== 'string' || spec.escape === 'json')
  return {
    takes: compileConditions(spec, needs),
    format: formats.compile(resolved, spec.table ?? settings.table, spec),
    destination: destinations.add(target, spec.where, settings.buffering, settings.report)
  }
}

export function hostOf (settings: Settings): VirtualHost {
  return new VirtualHost(settings, [...settings.rules, ...settings.variables.values()], [...settings.logs, ...settings.globalLogs])
}

// The settings that one registration, or one server in an httpd.conf, declares. Both the options
// and the config text are converted to this form before any virtual host is built.
//
// A "mistake" is an error in an option or a config line that is kept as a value, because it is not
// yet known whether the error has to stop start-up. httpd/mistakes.ts describes the rule.

import type { Conditions } from '../condition/conditions'
import { EnvVariables } from '../condition/env-variables'
import type { LocationSpec } from '../condition/locations'
import type { RemoteIp, RemoteIpDirectives } from '../condition/remote-ip'
import type { RuleSpec } from '../condition/rules'
import type { Buffering } from '../destination/destination'
import type { TargetSpec } from '../destination/target-types'
import { ApacheLogError, type Located } from '../errors/errors'
import type { FormatOptions } from '../format/compilation'
import type { DirectiveDefinition, DirectiveTable } from '../format/directives/types'
import { COOKIE_LOG_DIRECTIVES } from '../format/directives/index'
import { containsFunction, type FormatSource } from '../format/nicknames'
import type { VirtualHostInfo } from '../exchange/exchange'
import { MAX_PORT, splitHostAndPort } from '../exchange/host'
import type { Dependency } from '../exchange/needs'
import type { EntryFunction } from '../exchange/user-function'
import type { RedactOptions } from '../redact/index'
import { toBytes } from '../text/bytes'

/** A log as the user declared it, before its format and conditions are compiled. */
export interface LogSpec extends TargetSpec, Conditions, FormatOptions {
  /** The path of the log in the options, such as `customLog[1]`, if it is declared as an object. */
  path?: string
  format?: DeclaredFormat | undefined
  level?: string | EntryFunction | undefined
  immediate?: boolean | undefined
  /** The nickname to use if the log has no `format` and its host has no `logFormat`. */
  defaultNickname?: string
  /** The format directives for this log, in place of the directives of its context. */
  formatDirectives?: DirectiveTable
  /** The log is in a block such as <IfDefine>, where a mistake causes only a warning. */
  isConditional?: boolean
}

/** Names one of the log's options in a message, such as `customLog[1].level`. */
export function whereIs(option: keyof LogSpec, { path, where }: LogSpec): string {
  return path === undefined ? where : `${path}.${option}`
}

export interface DeclaredFormat extends FormatSource {
  /** The format is in a block such as <IfDefine>, where a mistake causes only a warning. */
  isConditional?: boolean
  /** The mistake in the LogFormat line. It is thrown if a log uses the format. */
  mistake?: ApacheLogError
}

/** The dependency of a log on a nickname. Without an argument, on the host's default format. */
export function dependencyOnFormat(nickname = ''): Dependency {
  return `format:${nickname.toLowerCase()}`
}

/** A config line that the plugin does not apply. */
export interface IgnoredLine {
  warning: ApacheLogError
  /**
   * The values that the line would change in Apache. The warning is reported only if a log depends
   * on one of them. If this is undefined, the warning is always reported.
   */
  affects: Dependency[] | undefined
  /** Of several lines with the same `cause`, only the first line's warning is reported. */
  cause?: string | undefined
  /** If a log depends on one of the values in `defines`, `error` stops start-up. */
  mistake?: { error: ApacheLogError; defines: Dependency[] }
}

/** One argument of `<VirtualHost ...>`. */
export interface BlockAddress {
  /** Undefined matches any address. */
  address: string | undefined
  /** Undefined matches any port. `'main'` is the port in the main server's ServerName. */
  port: number | 'main' | undefined
}

export interface VirtualHostBlock {
  /** For example `<VirtualHost *:80>`, with its file and line. */
  openingTag: Located
  addresses: BlockAddress[]
  aliases: string[]
  declaration: Declaration
}

type ServerName = Pick<VirtualHostInfo, 'name' | 'port'>

/** A field that is undefined is inherited from the outer context or server. */
export class Declaration {
  /** An empty list turns the inherited logs off. */
  logs: LogSpec[] | undefined
  globalLogs: LogSpec[] | undefined
  logFormat: DeclaredFormat | undefined
  nicknames: Array<[string, DeclaredFormat]> = []
  directives: Array<[string, DirectiveDefinition]> = []
  /** The default for the `redact` option of a log. */
  redact: RedactOptions | undefined
  rules: RuleSpec[] = []
  variables = new EnvVariables()
  locations: LocationSpec[] = []
  /** The `remoteIp` option. */
  remoteIp: RemoteIp | undefined
  /** Apache's RemoteIP directives. */
  remoteIpDirectives: RemoteIpDirectives = { proxies: [] }
  /** Apache's LogIOTrackTTFB. */
  tracksFirstByte: boolean | undefined
  virtualHostPort: number | undefined
  virtualHosts: VirtualHostBlock[] = []
  serverName: ServerName | undefined
  useCanonicalName: boolean | undefined
  serverRoot: string | undefined
  bufferedLogs: boolean | Partial<Buffering> | undefined
  onError: ((error: ApacheLogError) => unknown) | undefined
  ignoredLines: IgnoredLine[] = []
  /** Names config text in messages: the file's path, or "config". Set only for the main server. */
  configName: string | undefined
  /** The working directory at the time of registration. It is the default for `serverRoot`. */
  readonly workingDirectory = process.cwd()
}

/** Runs `action`, and returns the ApacheLogError that it throws. Other errors are rethrown. */
export function catchMistake(action: () => void): ApacheLogError | undefined {
  try {
    action()
    return undefined
  } catch (error) {
    if (error instanceof ApacheLogError) return error
    throw error
  }
}

/** The message of an error, without its code and its location. */
export function problemOf({ code, where, message }: ApacheLogError): string {
  return message.slice(`${code}: ${where}: `.length)
}

/** The warning for a config line that is ignored because of a mistake. */
export function toWarning(mistake: ApacheLogError): ApacheLogError {
  const problem = `this line is ignored: ${problemOf(mistake)}`
  return new ApacheLogError('IGNORED', mistake.where, problem, mistake)
}

/** The headers from which the declaration, or one of its blocks, takes the client's address. */
export function addressHeaders({
  remoteIp,
  remoteIpDirectives,
  virtualHosts,
}: Declaration): string[] {
  const headers = [remoteIp?.header, remoteIpDirectives.header].filter((name) => name !== undefined)
  const headersOfBlocks = virtualHosts.flatMap((block) => addressHeaders(block.declaration))
  return [...headers, ...headersOfBlocks]
}

/** Whether the declaration, or one of its blocks, has a log. `customLog: []` does not count. */
export function declaresLogs({ logs = [], globalLogs, virtualHosts }: Declaration): boolean {
  if (logs.length > 0 || globalLogs !== undefined) return true
  return virtualHosts.some((block) => declaresLogs(block.declaration))
}

/** Whether a function or an object of the app may be called for each request. */
export function callsAppCode(declaration: Declaration): boolean {
  const { directives, logs = [], globalLogs = [], logFormat, nicknames } = declaration
  const allLogs = [...logs, ...globalLogs]
  const formats = [
    logFormat,
    ...nicknames.map(([, format]) => format),
    ...allLogs.map((log) => log.format),
  ]
  return (
    directives.length > 0 ||
    allLogs.some(callsFunction) ||
    formats.some((format) => containsFunction(format?.value))
  )
}

function callsFunction({ target, when, filter, level }: LogSpec): boolean {
  if (typeof target === 'object') return true
  return when !== undefined || filter !== undefined || typeof level === 'function'
}

const SCHEME = /^\w+:\/\//
const NOT_IN_SERVER_NAME = /[\s/*]/

/** Parses `[scheme://]name[:port]`. As in Apache, an IPv6 address keeps its brackets. */
export function parseServerName({ value, where }: Located): ServerName {
  const { host, hadBrackets, port } = splitHostAndPort(value.replace(SCHEME, '')) ?? {}
  const isPortValid = port !== '*' && (port === undefined || (port >= 1 && port <= MAX_PORT))
  if (host === undefined || NOT_IN_SERVER_NAME.test(host) || !isPortValid) {
    const problem =
      `"${value.slice(0, 80)}" is no server name. ` +
      'Write host or host:port, with a port from 1 to 65535.'
    throw new ApacheLogError('OPTION', where, problem)
  }
  return { name: toBytes(hadBrackets ? `[${host}]` : host), port }
}

/** The log that CookieLog and the `cookieLog` option declare. Its format is fixed. */
export function cookieLog(target: TargetSpec['target'], where: string): LogSpec {
  return {
    target,
    where,
    format: { value: '%{Cookie}n "%r" %t', where },
    formatDirectives: COOKIE_LOG_DIRECTIVES,
  }
}

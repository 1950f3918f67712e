// Reads the options of one registration, leaving the caller's object as it is.

import { resolve } from 'node:path'
import type { Located } from '../errors'
import { customDirective } from '../format/directives'
import { cookieLog, Declaration, parseServerName, type LogSpec } from '../hosts/declaration'
import type { ApacheLogOptions, LogOptions } from './schema'

function located<T> (value: T | undefined, where: string): Located<T> | undefined {
  return value === undefined ? undefined : { value, where }
}

function each<T, Result> (value: T | T[] | undefined, where: string, read: (item: T, where: string) => Result): Result[] | undefined {
  if (value === undefined) return undefined
  return Array.isArray(value) ? value.map((item, index) => read(item, `${where}[${index}]`)) : [read(value, where)]
}

function readLog ({ format, expr, when, ...rest }: LogOptions, where: string): LogSpec {
  return {
    ...rest,
    where: `${where}.target`,
    format: located(format, `${where}.format`),
    expr: located(expr, `${where}.expr`),
    when: located(when, `${where}.when`)
  }
}

export function readOptions (options: ApacheLogOptions): Declaration {
  const own = new Declaration()
  const logs = [
    each(options.customLog, 'customLog', readLog),
    each(options.transferLog, 'transferLog', (target, where): LogSpec => ({ target, where })),
    each(options.cookieLog, 'cookieLog', cookieLog)
  ].filter((list) => list !== undefined)
  if (logs.length > 0) own.logs = logs.flat()
  own.globalLogs = each(options.globalLog, 'globalLog', readLog)
  own.logFormat = located(options.logFormat, 'logFormat')
  own.nicknames = Object.entries(options.logFormats ?? {}).map(([name, value]) => [name, { value, where: `logFormats.${name}` }])
  own.directives = Object.entries(options.directives ?? {}).map(([letter, read]) => [letter, customDirective(read, `directives.${letter}`)])
  own.rules = each(options.setEnvIf, 'setEnvIf', (rule, where) => ({ ...rule, set: [rule.set].flat(), where: (key: string) => `${where}.${key}` })) ?? []
  if (options.serverName !== undefined) own.serverName = parseServerName({ value: options.serverName, where: 'serverName' })
  if (options.serverRoot !== undefined) own.serverRoot = resolve(options.serverRoot)
  own.useCanonicalName = options.useCanonicalName
  own.bufferedLogs = options.bufferedLogs
  own.onError = options.onError
  return own
}

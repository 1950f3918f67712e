// A logger such as pino or winston as a target: each line becomes one record.

import { ApacheLogError } from '../../errors/errors'
import { tryOrUndefined } from '../../errors/try'
import { SERIALIZED_KEYS, serializersOf } from '../../runtime/pino'
import { pinoRecordKeys } from '../internals'
import type { SinkListener } from '../bytes/sink'
import type { WriteLine } from './function-sink'

type LogMethod = (messageOrFields: unknown, message?: string) => unknown
export type RecordFields = Record<string, unknown>

export interface Logger {
  level?: string
  levels?: { values?: Record<string, number> }
  isLevelEnabled?: (level: string) => boolean
  bindings?: () => RecordFields
  info: LogMethod
  child: (bindings: object, options: object) => Logger
}

const DEFAULT_LEVEL = 'info'
const USUAL_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']
const IDENTITY_SERIALIZERS = Object.fromEntries(
  SERIALIZED_KEYS.map((key) => [key, (value: unknown) => value]),
)

export function isLogger(target: object): target is Logger {
  const { info, child } = target as Partial<Logger>
  return typeof info === 'function' && typeof child === 'function'
}

const isWinston = (logger: Logger): boolean => Array.isArray(Reflect.get(logger, 'transports'))

export function levelsOf(logger: Logger): string[] {
  const ownLevels = Object.keys(logger.levels?.values ?? logger.levels ?? {})
  return ownLevels.length > 0 ? ownLevels : USUAL_LEVELS
}

/** Returns a warning text if the logger would discard every line, unless that seems intended. */
export function whyLinesAreDiscarded(
  logger: Logger,
  { logHasLevel }: { logHasLevel: boolean },
): string | undefined {
  // With `logger: false`, all methods of Fastify's logger are the same empty function.
  if (logger.level === undefined && logger.info === Reflect.get(logger, 'error')) {
    return "the logger is off, so it writes no line. Turn it on with Fastify's logger option."
  }
  const isIntended = logHasLevel || logger.level === 'silent'
  if (isIntended || logger.isLevelEnabled?.(DEFAULT_LEVEL) !== false) return undefined
  const fix = 'Set the level option of this log.'
  return `the logger's level is ${logger.level}, so it writes no line at info. ${fix}`
}

/**
 * Returns a function that passes one line to the logger. `isJson` is decided by the format and not
 * by looking at the line, because a client could make a plain line look like JSON.
 * `where` names the log in warnings.
 */
export function recordWriter(
  logger: Logger,
  isJson: boolean,
  where: string,
  { report }: SinkListener,
): WriteLine {
  const writesToWinston = isWinston(logger)
  const isPino = serializersOf(logger) !== undefined
  // The keys that the logger writes itself. If the format has a field with such a key, winston
  // overwrites the field, and pino writes the key twice. A key is removed after its warning.
  const reservedKeys = new Set(writesToWinston ? ['level'] : pinoRecordKeys(logger))
  let withoutSerializers: Logger | undefined

  function warnAboutDuplicateKeys(fields: RecordFields): void {
    for (const key of reservedKeys) {
      if (!Object.hasOwn(fields, key)) continue
      reservedKeys.delete(key)
      report(duplicateKeyWarning(key, where))
    }
  }

  function loggerFor(fields: RecordFields): Logger {
    if (writesToWinston || !SERIALIZED_KEYS.some((key) => key in fields)) return logger
    // A child keeps the level that its parent had when the child was made.
    if (withoutSerializers === undefined || withoutSerializers.level !== logger.level) {
      withoutSerializers = logger.child({}, { serializers: IDENTITY_SERIALIZERS })
    }
    return withoutSerializers
  }

  return (line, level = DEFAULT_LEVEL) => {
    const fields = isJson ? parseFields(line) : undefined
    if (fields === undefined) return logMethod(logger, level).call(logger, line.slice(0, -1))
    warnAboutDuplicateKeys(fields)
    // Without a message, winston would nest the whole record under the key `message`.
    if (writesToWinston) fields.message ||= fields.msg || 'HTTP request'
    const chosen = loggerFor(fields)
    const method = logMethod(chosen, level)
    const { msg, ...otherFields } = fields
    // pino writes its message argument under the app's `messageKey`.
    const passesMessage = isPino && typeof msg === 'string'
    return passesMessage ? method.call(chosen, otherFields, msg) : method.call(chosen, fields)
  }
}

export function duplicateKeyWarning(key: string, where: string): ApacheLogError {
  const problem =
    `the format has a field "${key}", and the logger writes that key too, so readers will ` +
    'see only one of the two values. Rename or remove the field.'
  return new ApacheLogError('OPTION', where, problem)
}

/** Look the method up for each record, because pino replaces its methods when the level changes. */
export function logMethod(logger: object, level: string): LogMethod {
  return (logger as Record<string, LogMethod>)[level] as LogMethod
}

export function parseFields(line: string): RecordFields | undefined {
  if (!line.trimStart().startsWith('{')) return undefined
  return tryOrUndefined(() => JSON.parse(line) as RecordFields)
}

// What the plugin knows about loggers: how each kind is called, and what it would not write.

import { ApacheLogError } from '../../errors/errors'
import { serializersOf } from '../../runtime/pino'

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

export interface LoggerRecord {
  /** Undefined for a text line, which is only a message. */
  fields: RecordFields | undefined
  message: string | undefined
}

/**
 * - `pino`: `info(fields, message)`. Fastify calls any logger in this way.
 * - `winston`: `info({ ...fields, message })`
 * - `object`: `info({ ...fields, msg })`, which loses nothing in a logger that we do not know.
 */
export type Convention = 'pino' | 'winston' | 'object'

const USUAL_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']

export function conventionOf(logger: object, ifUnknown: Convention): Convention {
  if (Array.isArray(Reflect.get(logger, 'transports'))) return 'winston'
  return serializersOf(logger) === undefined ? ifUnknown : 'pino'
}

export function callLogger(
  logger: Logger,
  convention: Convention,
  level: string,
  { fields, message }: LoggerRecord,
): unknown {
  // The method is looked up for each record, because pino replaces it when the level changes.
  const method = Reflect.get(logger, level) as LogMethod
  if (fields === undefined) return method.call(logger, message)
  // pino writes its message argument under the app's `messageKey`.
  if (convention === 'pino' && message !== undefined) return method.call(logger, fields, message)

  if (message !== undefined) fields.msg = message
  // Without a message, winston would nest the whole record under the key `message`.
  if (convention === 'winston') fields.message ||= fields.msg || 'HTTP request'
  return method.call(logger, fields)
}

export function levelsOf(logger: Logger): string[] {
  const ownLevels = Object.keys(logger.levels?.values ?? logger.levels ?? {})
  return ownLevels.length > 0 ? ownLevels : USUAL_LEVELS
}

/** With `logger: false`, all methods of Fastify's logger are the same empty function. */
export function warningIfOff(logger: Logger, where: string): ApacheLogError | undefined {
  if (logger.level !== undefined || logger.info !== Reflect.get(logger, 'error')) return undefined
  const problem =
    "the logger is off, so it writes no line. Turn it on with Fastify's logger option."
  return new ApacheLogError('UNUSED', where, problem)
}

export function duplicateKeyWarning(key: string, where: string): ApacheLogError {
  const problem =
    `the format has a field "${key}", and the logger writes that key too, so readers will ` +
    'see only one of the two values. Rename or remove the field.'
  return new ApacheLogError('OPTION', where, problem)
}

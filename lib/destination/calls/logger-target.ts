// The target that is one logger, such as `app.log` or a winston logger.

import { ApacheLogError } from '../../errors/errors'
import { SERIALIZED_KEYS } from '../../runtime/pino'
import { pinoRecordKeys } from '../internals'
import type { RecordTarget, TargetContext, TargetSpec } from '../target-types'
import {
  callLogger,
  conventionOf,
  duplicateKeyWarning,
  levelsOf,
  warningIfOff,
  type Logger,
  type RecordFields,
} from './logger'

const DEFAULT_LEVEL = 'info'
const IDENTITY_SERIALIZERS = Object.fromEntries(
  SERIALIZED_KEYS.map((key) => [key, (value: unknown) => value]),
)

export function isLogger(target: TargetSpec['target']): boolean {
  const { info, child } = target as Partial<Logger>
  return typeof info === 'function' && typeof child === 'function'
}

export function loggerTarget(spec: TargetSpec, { report }: TargetContext): RecordTarget {
  const { level, where } = spec
  const logger = spec.target as Logger
  const convention = conventionOf(logger, 'object')
  // The keys that the logger writes itself. If the format has a field with such a key, winston
  // overwrites the field, and pino writes the key twice. A key is removed after its warning.
  const reservedKeys = new Set(convention === 'winston' ? ['level'] : pinoRecordKeys(logger))
  let child: Logger | undefined

  function warnAboutDuplicateKeys(fields: RecordFields): void {
    for (const key of reservedKeys) {
      if (!Object.hasOwn(fields, key)) continue
      reservedKeys.delete(key)
      report(duplicateKeyWarning(key, where))
    }
  }

  /** The logger's serializers expect Fastify's objects, and would empty the format's fields. */
  function withoutSerializers(fields: RecordFields): Logger {
    if (convention === 'winston' || !SERIALIZED_KEYS.some((key) => key in fields)) return logger
    // A child keeps the level that its parent had when the child was made.
    if (child === undefined || child.level !== logger.level) {
      child = logger.child({}, { serializers: IDENTITY_SERIALIZERS })
    }
    return child
  }

  return {
    takes: 'records',
    key: logger,
    // `stats()` counts each level of a logger separately.
    variant: typeof level === 'function' ? 'function' : String(level ?? DEFAULT_LEVEL),
    name: 'logger',
    levels: levelsOf(logger),
    defaultLevel: DEFAULT_LEVEL,
    replacesFastifyRecords: false,
    warning: warningIfOff(logger, where) ?? warningIfTooStrict(logger, spec),
    loggerFor: () => logger,
    write(_logger, recordLevel, record) {
      const { fields } = record
      if (fields !== undefined) warnAboutDuplicateKeys(fields)
      return callLogger(
        fields ? withoutSerializers(fields) : logger,
        convention,
        recordLevel,
        record,
      )
    },
  }
}

function warningIfTooStrict(
  logger: Logger,
  { level, where }: TargetSpec,
): ApacheLogError | undefined {
  const isIntended = level !== undefined || logger.level === 'silent'
  if (isIntended || logger.isLevelEnabled?.(DEFAULT_LEVEL) !== false) return undefined
  const fix = 'Set the level option of this log.'
  const problem = `the logger's level is ${logger.level}, so it writes no line at info. ${fix}`
  return new ApacheLogError('UNUSED', where, problem)
}

// The `requestLog` target: each record goes to the logger of its own request.

import { SERIALIZED_KEYS, withoutRequestSerializers } from '../../runtime/pino'
import { pinoMessageKey, pinoRecordKeys } from '../internals'
import type { RecordTarget, TargetContext, TargetSpec } from '../target-types'
import {
  callLogger,
  conventionOf,
  duplicateKeyWarning,
  levelsOf,
  warningIfOff,
  type Logger,
  type LoggerRecord,
  type RecordFields,
} from './logger'

export const requestLog = Object.freeze({ kind: 'requestLog' })

/** Fastify writes these keys whatever the logger's bindings are, so they need no check. */
const FASTIFY_KEYS = new Set<string>([...SERIALIZED_KEYS, 'responseTime'])

export function isRequestLog(target: TargetSpec['target']): boolean {
  return (target as { kind?: unknown }).kind === requestLog.kind
}

export function requestLogTarget({ where }: TargetSpec, context: TargetContext): RecordTarget {
  const { appLogger, report } = context
  const convention = conventionOf(appLogger ?? {}, 'pino')
  /** The keys that every record of the app has, such as `level` and `time`. */
  const rootKeys = pinoRecordKeys(appLogger ?? {})
  const messageKey = pinoMessageKey(appLogger ?? {})
  const reportedKeys = new Set<string>()

  /** A binding cannot be taken out of a record, so the field with the same key gives way. */
  function removeDuplicateKeys({ fields = {}, message }: LoggerRecord, logger: Logger): void {
    // There are no such keys if the logger is not pino, or puts the fields under `nestedKey`.
    if (rootKeys.length === 0) return
    let bindings: RecordFields | undefined
    for (const key in fields) {
      if (FASTIFY_KEYS.has(key)) continue
      bindings ??= logger.bindings?.() ?? {}
      const isMessage = key === messageKey && message !== undefined
      if (!isMessage && !rootKeys.includes(key) && !Object.hasOwn(bindings, key)) continue
      delete fields[key]
      if (reportedKeys.has(key)) continue
      reportedKeys.add(key)
      report(duplicateKeyWarning(key, where))
    }
  }

  return {
    takes: 'records',
    key: requestLog,
    name: requestLog.kind,
    levels: appLogger && levelsOf(appLogger),
    defaultLevel: 'auto',
    defaultFormat: 'pino',
    replacesFastifyRecords: true,
    warning: appLogger && warningIfOff(appLogger, where),
    // Only the `check` command has no app, and it serves no request.
    loggerFor: (requestLogger) => requestLogger ?? (appLogger as Logger),
    write(logger, level, record) {
      removeDuplicateKeys(record, logger)
      return callLogger(withoutRequestSerializers(logger), convention, level, record)
    },
  }
}

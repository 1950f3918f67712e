// The `requestLog` target: each record goes to the logger of its own request. A record is an object
// and is handed over at once, so this destination has no backlog.

import type { DestinationStats } from '../../../types/decorators'
import { messageOf, type ErrorReporter } from '../../errors/errors'
import { SERIALIZED_KEYS, withoutRequestSerializers } from '../../runtime/pino'
import { FaultTracker } from '../faults'
import { pinoMessageKey, pinoRecordKeys } from '../internals'
import { duplicateKeyWarning, logMethod, type Logger, type RecordFields } from './logger'

export const requestLog = Object.freeze({ kind: 'requestLog' })

export function isRequestLog(target: unknown): boolean {
  return (target as { kind?: unknown }).kind === requestLog.kind
}

export interface LoggerRecord {
  fields: RecordFields | undefined
  message: string | undefined
}

/** Fastify writes these keys whatever the logger's bindings are, so they need no check. */
const FASTIFY_KEYS = new Set<string>([...SERIALIZED_KEYS, 'responseTime'])

export class RequestLogDestination {
  readonly target = requestLog.kind
  readonly #where: string
  readonly #report: ErrorReporter
  readonly #faults: FaultTracker
  /** The keys that every record of the app has, such as `level` and `time`. */
  readonly #rootKeys: string[]
  readonly #messageKey: unknown
  readonly #reportedKeys = new Set<string>()
  #written = 0

  constructor(appLogger: object, where: string, report: ErrorReporter) {
    this.#where = where
    this.#report = report
    this.#faults = new FaultTracker(this.target, report)
    this.#rootKeys = pinoRecordKeys(appLogger)
    this.#messageKey = pinoMessageKey(appLogger)
  }

  /** Returns whether the logger took the record. Its fields belong to this call, and may change. */
  write(logger: Logger, level: string, { fields, message }: LoggerRecord): boolean {
    try {
      const method = logMethod(logger, level)
      if (fields === undefined) {
        method.call(logger, message)
      } else {
        this.#removeDuplicateKeys(fields, message, logger)
        const view = withoutRequestSerializers(logger)
        // pino writes its message argument under the app's `messageKey`.
        if (message === undefined) method.call(view, fields)
        else method.call(view, fields, message)
      }
      this.#written++
      this.#faults.recovered()
      return true
    } catch (error) {
      this.#faults.lineDropped(`${messageOf(error)}. Records that the logger rejects are dropped`)
      return false
    }
  }

  stats(): DestinationStats {
    const { dropped } = this.#faults
    return { target: this.target, written: this.#written, dropped, pending: 0 }
  }

  /** Reports the records that were dropped in a fault that has not ended. */
  close(moment: 'close' | 'exit'): void {
    this.#faults.closed(moment, 0)
  }

  /** A binding cannot be taken out of a record, so the field with the same key gives way. */
  #removeDuplicateKeys(fields: RecordFields, message: string | undefined, logger: Logger): void {
    // There are no such keys if the logger is not pino, or puts the fields under `nestedKey`.
    if (this.#rootKeys.length === 0) return
    let bindings: RecordFields | undefined
    for (const key in fields) {
      if (FASTIFY_KEYS.has(key)) continue
      bindings ??= logger.bindings?.() ?? {}
      const isMessage = key === this.#messageKey && message !== undefined
      if (!isMessage && !this.#rootKeys.includes(key) && !Object.hasOwn(bindings, key)) continue
      delete fields[key]
      if (this.#reportedKeys.has(key)) continue
      this.#reportedKeys.add(key)
      this.#report(duplicateKeyWarning(key, this.#where))
    }
  }
}

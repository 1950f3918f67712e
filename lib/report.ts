// Where errors go once the server runs.

import type { FastifyBaseLogger } from 'fastify'
import type { ApacheLogError, Report } from './errors'
import { warn } from './exit'
import { isLoggerOn } from './internals'

/** If the handler fails in turn, the error becomes a process warning. */
export function guardedReport (handler: (error: ApacheLogError) => unknown): Report {
  return (error) => {
    try {
      const result = handler(error)
      if (result instanceof Promise) result.catch(() => warn(error))
    } catch {
      warn(error)
    }
  }
}

export function defaultReport (log: FastifyBaseLogger): Report {
  return guardedReport((error) => {
    if (!isLoggerOn(log) || log.level === 'silent' || log.level === 'fatal') warn(error)
    else log.error({ err: error }, error.message)
  })
}

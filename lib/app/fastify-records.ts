// Decides about each record that Fastify wants to write about a failed request: it is written as it
// is, written with redaction, or left out because the request's own record has the same error.
// The *app log* is what Fastify's logger writes, which includes the records of `requestLog`.

import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { ApacheLogControl } from '../../types/decorators'
import type { Recorder } from '../capture/recorder'
import type { RequestTracker } from '../capture/request-tracker'
import { trackRequest } from '../capture/track-request'
import { ApacheLogError, messageOf } from '../errors/errors'
import { copyError, errorCode } from '../errors/thrown'
import type { InterceptedCall } from '../format/record/fastify-record'
import { loadRecords } from '../format/load'
import type { HostTable } from '../hosts/host-table'
import type { Exchange } from '../exchange/exchange'
import type { Redaction } from '../redact/index'
import { currentAsyncContext, runInContext } from '../runtime/async-context'
import { withoutRequestSerializers } from '../runtime/pino'

/** One call of a method of Fastify's LogController. */
export interface ErrorCall {
  /**
   * - `cause`: an error that decides the response.
   * - `stream`: the response's stream has failed, or was closed early.
   * - `otherError`: an error that does not change the response.
   * - `warning`: no error, but text that may contain the URL.
   */
  subject: 'cause' | 'stream' | 'otherError' | 'warning'
  error: unknown
  reply: FastifyReply
  /** Runs Fastify's own method, which writes to `reply.log`. */
  write: (reply: FastifyReply) => void
}

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const

const recordsByApp = new WeakMap<ApacheLogControl, FastifyRecords>()

/** Undefined unless the app has registered the plugin and is ready. */
export function fastifyRecordsOf(context: FastifyInstance): FastifyRecords | undefined {
  return recordsByApp.get(context.apacheLog)
}

export class FastifyRecords {
  readonly #recorder: Recorder
  readonly #hosts: HostTable
  /** For each record that waits for its request's lines, the function that writes it. */
  readonly #waiting = new Set<() => void>()

  constructor(root: FastifyInstance, recorder: Recorder, hosts: HostTable) {
    this.#recorder = recorder
    this.#hosts = hosts
    recordsByApp.set(root.apacheLog, this)
  }

  /**
   * Makes sure that the request gets a line in place of a routine record. That matters for an
   * injected request that `frameworkErrors` answers, which no hook sees.
   */
  track(request: FastifyRequest, reply: FastifyReply): RequestTracker | undefined {
    this.#recorder.hasLogController = true
    try {
      return trackRequest(this.#recorder, request.raw, reply.raw)
    } catch (error) {
      this.#recorder.reportFailure(error)
      return undefined
    }
  }

  add(call: ErrorCall): void {
    const { reply } = call
    const tracker = this.track(reply.request, reply)
    if (tracker === undefined) return call.write(reply)
    const { exchange } = tracker
    passErrorToTracker(tracker, call)
    tracker.assignHost()
    const { hasRequestLog, redaction } = this.#hosts.choose(exchange)
    if (isInAppLog(exchange, call)) return

    const mustWait = hasRequestLog && !tracker.isLogged && mayGetIntoAppLog(tracker, call)
    if (!mustWait && redaction === undefined) return call.write(reply)
    const write = this.#prepare(call, exchange, redaction)
    if (!mustWait) return write()

    this.#waiting.add(write)
    tracker.afterLogs(() => {
      if (this.#waiting.delete(write) && !isInAppLog(exchange, call)) write()
    })
  }

  /** Call this when the process may end. An error twice is better than an error lost. */
  writeWaitingRecords(): void {
    for (const write of this.#waiting) {
      this.#waiting.delete(write)
      write()
    }
  }

  /** The error of Node's HTTP parser contains the bytes of the request, with all its secrets. */
  withoutRequestBytes(error: Error): unknown {
    return this.#hosts.hasRedaction ? copyError(error) : error
  }

  /** Returns a function that writes the record with the values and the context that it has now. */
  #prepare(call: ErrorCall, exchange: Exchange, redaction: Redaction | undefined): () => void {
    const logger = call.reply.log
    const context = currentAsyncContext()
    const records = intercept(call).map((each) => {
      return { ...each, finish: loadRecords().startFastifyRecord(each, logger, exchange) }
    })
    function write(): void {
      for (const { level, finish } of records) {
        Reflect.apply(logger[level], withoutRequestSerializers(logger), finish(redaction))
      }
    }
    return () => {
      try {
        runInContext(context, write)
      } catch (error) {
        const problem = `rejected Fastify's record of an error: ${messageOf(error)}`
        exchange.virtualHost.report(new ApacheLogError('WRITE', "Fastify's logger", problem))
      }
    }
  }
}

/** Returns what Fastify's method would log. That is nothing under `disableRequestLogging`. */
function intercept({ reply, write }: ErrorCall): InterceptedCall[] {
  const calls: InterceptedCall[] = []
  const methods = LEVELS.map((level) => {
    return [level, (...args: unknown[]) => calls.push({ level, args, reply })]
  })
  write(Object.create(reply, { log: { value: Object.fromEntries(methods) } }))
  return calls
}

/** Fastify tells its controller about errors that no hook sees. */
function passErrorToTracker(tracker: RequestTracker, call: ErrorCall): void {
  // Fastify's message about a URL that the router refuses would put that URL into every log.
  if (tracker.exchange.routed === undefined) return
  if (call.subject === 'cause') tracker.failed(call.error)
  if (call.subject === 'stream' && !isEarlyClose(call)) tracker.payloadFailed(call.error)
}

/** Fastify logs this as `stream closed prematurely`, without the error. */
function isEarlyClose({ subject, error }: ErrorCall): boolean {
  return subject === 'stream' && errorCode(error) === 'ERR_STREAM_PREMATURE_CLOSE'
}

function mayGetIntoAppLog(tracker: RequestTracker, call: ErrorCall): boolean {
  return isEarlyClose(call) || (call.subject !== 'warning' && tracker.mayBlame(call.error))
}

function isInAppLog({ inAppLog }: Exchange, call: ErrorCall): boolean {
  if (inAppLog === undefined || call.subject === 'warning') return false
  const hasError = inAppLog.error !== undefined && inAppLog.error === call.error
  return hasError || (isEarlyClose(call) && inAppLog.isAborted)
}

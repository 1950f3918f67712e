// Tracks a request through its response object alone, without a socket. This works on any runtime,
// and it is the only way for `app.inject()`. Each such request has a Connection of its own.

import { errorMonitor } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Outcome } from '../exchange/types'
import { trackWrites } from './body'
import { Connection } from './connection'
import { onClose } from './listeners'
import { isInjected } from './lower/internals'
import type { Recorder } from './recorder'
import { allowsBody, RequestTracker } from './request-tracker'
import { WIRE_BYTES_UNSUPPORTED, WireEstimate } from './wire-bytes'

/** This is short because a test suite waits for it in `app.close()`. */
const INJECTED_GRACE_MS = 100

export class StandaloneTracker extends RequestTracker {
  readonly #connection: Connection
  readonly #wireEstimate: WireEstimate | undefined
  #isComplete = false

  constructor(recorder: Recorder, request: IncomingMessage) {
    const injected = isInjected(request)
    const graceMs = injected ? INJECTED_GRACE_MS : undefined
    const connection = new Connection(recorder.connections, request.socket ?? undefined, graceMs)
    if (!injected) connection.forgetRequestCount()
    super(recorder, connection, request)
    this.#connection = connection
    if (injected && recorder.needs.wireBytes) this.#wireEstimate = new WireEstimate(request)
  }

  override responseCreated(response: ServerResponse): void {
    super.responseCreated(response)
    if (response.headersSent) this.bodyBypassed(undefined)
    trackWrites(this, response)
    if (this.needs.error) response.on(errorMonitor, (error) => this.#responseFailed(error))
    onClose(response, () => this.#connection.close())
  }

  #responseFailed(error: Error): void {
    this.destroyedWith(error)
    // When the caller of `app.inject()` aborts, the request is destroyed before the response.
    const { destroyed, readableEnded } = this.exchange.rawRequest as IncomingMessage
    const clientHasLeft = destroyed && !readableEnded
    if (!clientHasLeft) this.exchange.failedWhileSending = true
  }

  protected canReachClient(): boolean {
    return this.outcome === undefined && !this.response?.destroyed
  }

  protected onFinish(response: ServerResponse): void {
    // Fastify also runs onResponse hooks after an error of the response.
    this.#isComplete = response.writableEnded
    if (this.#isComplete) this.#connection.close()
  }

  protected onEnd(): void {
    const outcome = this.#recordWhatWasSent()
    if (this.#wireEstimate !== undefined) {
      this.#wireEstimate.addTo(outcome, this.exchange.rawRequest)
    } else if (this.needs.wireBytes) {
      this.recorder.reportUnsupported(WIRE_BYTES_UNSUPPORTED)
    }
  }

  #recordWhatWasSent(): Outcome {
    const { response } = this
    if (response === undefined) return this.recordNoResponse()
    // The head of a response without a body is sent only at the end.
    const sendsHeadEarly = allowsBody(this.exchange.method, response.statusCode)
    const hasHead = this.sentStatus !== undefined || response.headersSent
    const hasStarted = this.#isComplete || (hasHead && sendsHeadEarly)
    return hasStarted ? this.recordResponse(response, this.#isComplete) : this.recordNoResponse()
  }
}

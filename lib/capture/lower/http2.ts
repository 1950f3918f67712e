// Tracks the streams of an HTTP/2 session. Everything is read from the stream and not from the
// response object, because an app may answer on the stream directly.

import { constants, type Http2Session, type ServerHttp2Stream } from 'node:http2'
import type { Outcome, RawRequest } from '../../exchange/types'
import { trackWrites } from '../body'
import { Connection } from '../connection'
import type { Recorder } from '../recorder'
import { allowsBody, contentLength, RequestTracker, trackerOf } from '../request-tracker'
import { WireEstimate } from '../wire-bytes'
import { streamHandle, type StreamHandle } from './internals'

const { NGHTTP2_STREAM_STATE_IDLE, NGHTTP2_STREAM_STATE_CLOSED } = constants

const SOCKET_ERRORS = ['ECONNRESET', 'EPIPE', 'ECANCELED']

const CONNECTION = Symbol('apacheLog.connection')

/** Returns the stream's tracker, and creates it if there is none. */
export function trackStream(
  recorder: Recorder,
  stream: ServerHttp2Stream,
  request: RawRequest,
): RequestTracker {
  const session: (Http2Session & { [CONNECTION]?: Http2Connection }) | undefined = stream.session
  const connection = session?.[CONNECTION] ?? new Http2Connection(recorder, session)
  if (session !== undefined) session[CONNECTION] = connection
  connection.moveTo(recorder.connections, session?.socket)

  const tracker = trackerOf(stream) ?? new Http2Tracker(recorder, connection, stream, request)
  // A stream that is handed over after it has closed has no session, and emits no more events.
  if (session === undefined) connection.close()
  return tracker
}

/** Node destroys a stream with such an error when the client resets it or the connection breaks. */
function isTransportError({ code, syscall }: NodeJS.ErrnoException): boolean {
  const isSocketError = syscall !== undefined && SOCKET_ERRORS.includes(String(code))
  return isSocketError || String(code).startsWith('ERR_HTTP2_')
}

class Http2Connection extends Connection<Http2Tracker> {
  readonly #session: Http2Session | undefined

  constructor(recorder: Recorder, session: Http2Session | undefined) {
    super(recorder.connections, session?.socket)
    this.#session = session
    session?.on('timeout', () => session.destroyed && this.timedOut())
    session?.on('close', () => this.close())
  }

  override get acceptsRequests(): boolean {
    return this.#session?.destroyed === false && !this.#session.closed
  }

  /**
   * If a client resets a stream with NO_ERROR while a write is pending, Node may never destroy the
   * stream. Neither the stream nor its session then emits "close".
   */
  override poll(): void {
    for (const tracker of this.inFlight.filter((each) => each.isStreamGone)) tracker.end()
    if (this.inFlight.length === 0 && !this.acceptsRequests) this.close()
  }
}

class Http2Tracker extends RequestTracker {
  readonly #stream: ServerHttp2Stream
  readonly #handle: StreamHandle | undefined
  readonly #wireEstimate: WireEstimate | undefined

  constructor(
    recorder: Recorder,
    connection: Http2Connection,
    stream: ServerHttp2Stream,
    request: RawRequest,
  ) {
    super(recorder, connection, request)
    this.#stream = stream
    this.#handle = streamHandle(stream)
    if (recorder.needs.wireBytes) this.#wireEstimate = new WireEstimate(stream)
    trackWrites(this, stream)
    // The response's events are not used: for HEAD they wait for the handler, even after a reset.
    stream.on('close', () => this.end())
  }

  /** `closed` alone is not enough: after `stream.close()`, Node still sends the queued data. */
  get isStreamGone(): boolean {
    if (!this.#stream.closed) return false
    // Node reports a stream that nghttp2 has forgotten as idle.
    const { state = NGHTTP2_STREAM_STATE_IDLE } = this.#stream.state
    return state === NGHTTP2_STREAM_STATE_IDLE || state === NGHTTP2_STREAM_STATE_CLOSED
  }

  protected canReachClient(): boolean {
    return !this.#stream.closed
  }

  protected onFinish(): void {
    if (this.#stream.destroyed) this.end()
  }

  protected onEnd(): void {
    const { errored } = this.#stream
    if (errored && !isTransportError(errored)) {
      this.destroyedWith(errored)
      this.exchange.failedWhileSending = true
    }
    const outcome = this.#recordWhatWasSent()
    this.#wireEstimate?.addTo(outcome, this.exchange.rawRequest)
    // Node does not tell how much of the body was still waiting for flow control.
    if (outcome.connectionStatus === 'X' && outcome.bodyBytes !== 0) {
      outcome.bytesOut = undefined
    }
  }

  #recordWhatWasSent(): Outcome {
    const { sentHeaders, sentTrailers } = this.#stream
    if (sentHeaders === undefined) return this.recordNoResponse()
    // `respondWithFile` sends a body without calling `write`.
    if (this.bodyBytes === 0 && sentTrailers === undefined) {
      this.bodyBypassed(this.#handle?.bytesWritten)
    }
    const status = Number(sentHeaders[':status'])
    const outcome = this.recordOutcome(status, this.#isComplete(status) ? '+' : 'X', sentHeaders)
    outcome.trailers = sentTrailers
    return outcome
  }

  #isComplete(status: number): boolean {
    const stream = this.#stream
    // Node's response object sends trailers, even empty ones, after the last byte of each body.
    if (stream.sentTrailers !== undefined) return true
    if (status === 205 || !allowsBody(this.exchange.method, status)) return true
    const closedCleanly = stream.destroyed && !stream.aborted && stream.rstCode === 0
    if (!closedCleanly || !stream.writableFinished) return false
    const length = contentLength(stream.sentHeaders)
    return length === undefined || length === this.bodyBytes
  }
}

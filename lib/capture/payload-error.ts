// Reports the failure of a payload stream after the head was sent, which no onError hook sees.

import { errorMonitor } from 'node:events'
import type { ServerResponse } from 'node:http'
import { finished, type Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { onClose } from './listeners'
import { trackerOf } from './request-tracker'

/** Fastify destroys the response without passing the error on, so the payload is watched. */
export function trackPayloadErrors(reply: FastifyReply): void {
  reply.raw.on('pipe', watchNodeStream)
  if (!Object.hasOwn(reply, 'send')) reply.send = sendAndWatchWebStream
}

function watchNodeStream(this: ServerResponse, source: Readable): void {
  const report = (error: unknown): void => trackerOf(this.req)?.payloadFailed(error)
  // Unlike an "error" listener, a monitor does not mark the error as handled.
  source.on(errorMonitor, report)
  // The source may outlive this response.
  onClose(this, () => source.removeListener(errorMonitor, report))
}

function sendAndWatchWebStream(this: FastifyReply, payload?: unknown): FastifyReply {
  const body = webStreamIn(payload)
  const exchange = body ? trackerOf(this.request.raw)?.exchange : undefined
  if (exchange !== undefined) {
    // The callback runs after Fastify has destroyed the response, but before the line is written.
    // A client that leaves only cancels the stream, which is not an error.
    finished(body as unknown as Readable, (error) => {
      if (!error) return
      exchange.capturedError ??= error
      exchange.failedWhileSending = true
    })
  }
  return (Object.getPrototypeOf(this) as FastifyReply).send.call(this, payload)
}

/** The tag is tested first, because the first use of the global classes loads a large module. */
function webStreamIn(payload: unknown): ReadableStream | null {
  const tag = (payload as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag]
  if (tag === 'Response' && payload instanceof Response) return payload.body
  return tag === 'ReadableStream' && payload instanceof ReadableStream ? payload : null
}

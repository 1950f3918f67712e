// Records the path of a file stream that is sent as the response, for %f.

import { ReadStream } from 'node:fs'
import type { FastifyReply } from 'fastify'
import type { RoutedRequest } from '../exchange/types'

function filePathOf(payload: unknown): unknown {
  return payload instanceof ReadStream ? payload.path : undefined
}

export function trackSentFile(routed: RoutedRequest): void {
  const { reply } = routed
  // `send` is wrapped because an onSend hook may replace the file stream with a compressor.
  const { send } = reply
  function trackedSend(this: FastifyReply, payload?: unknown): FastifyReply {
    routed.sentFile = filePathOf(payload)
    return send.call(this, payload)
  }
  reply.send = trackedSend
  reply.raw.on('pipe', (source) => {
    routed.sentFile ??= filePathOf(source)
  })
}

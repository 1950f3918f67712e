// Ties an exchange to the Fastify request, route and context that serve it.

import { ReadStream } from 'node:fs'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { addFirstHook, replyPrototype, routeReader, type Route } from '../internals'
import { arrive, exchangeOf } from './arrival'
import { Details } from './details'
import type { Exchange } from './exchange'
import { Http1Connection } from './http1'
import type { Recorder } from './recorder'

/** One hook for the whole app, so that a request costs the same at any depth. There is no recorder until the app is ready. */
export function hookRequests (root: FastifyInstance, app: { recorder: Recorder | undefined }): void {
  root.decorateRequest('apacheLog', {
    getter (this: FastifyRequest) {
      return exchangeOf(this.raw)?.ensureDetails() ?? new Details(() => {})
    }
  })

  const replies = replyPrototype(root)
  // A hijacker may write its response straight to the socket. Watching every socket for that would cost every request.
  root.decorateReply('hijack', function (this: FastifyReply) {
    const exchange = exchangeOf(this.request.raw)
    if (exchange?.connection instanceof Http1Connection) exchange.connection.readSocket(exchange)
    return replies.hijack.call(this)
  })

  // Fastify leaves it at 0 unless it has a logger or an onResponse hook, and an empty hook would cost every request.
  root.decorateReply('elapsedTime', {
    getter (this: FastifyReply) {
      const exchange = exchangeOf(this.request.raw)
      return Reflect.get(replies, 'elapsedTime', this) || (exchange?.ended ? exchange.endClock - exchange.startClock : 0)
    }
  })

  const routeOf = routeReader(root)
  addFirstHook(root, function apacheLog (request, reply, done) {
    const { recorder } = app
    try {
      if (recorder !== undefined) bind(recorder, routeOf(request), request, reply)
    } catch (error) {
      recorder!.failed(error)
    }
    done()
  })
}

function bind (recorder: Recorder, route: Route, request: FastifyRequest, reply: FastifyReply): void {
  const { raw } = request
  const exchange = arrive(recorder, raw, reply.raw)
  exchange.route = route
  exchange.request = request
  exchange.reply = reply
  exchange.finalUrl = raw.url
  if (recorder.needs.file) noteSentFile(exchange, reply)
  // Where apps share a server, another may have seen the request first. The one that serves it logs it.
  if (recorder.needs.earlyHost || exchange.connection.recorder !== recorder) recorder.admit(exchange)
}

function noteSentFile (exchange: Exchange, reply: FastifyReply): void {
  const pathOf = (payload: unknown): unknown => payload instanceof ReadStream ? payload.path : undefined
  // At `send`, since an onSend hook may put a compressor in the file's place.
  const { send } = reply
  function sendNoted (this: FastifyReply, payload?: unknown): FastifyReply {
    exchange.sentFile = pathOf(payload)
    return send.call(this, payload)
  }
  reply.send = sendNoted
  reply.raw.on('pipe', (source) => { exchange.sentFile ??= pathOf(source) })
}

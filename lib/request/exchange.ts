// The record of one request and its response: all that conditions and formats can read.

import type { AsyncResource } from 'node:async_hooks'
import type { IncomingHttpHeaders, ServerResponse } from 'node:http'
import { isIP } from 'node:net'
import { performance } from 'node:perf_hooks'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { appValue, toBytes, type Bytes } from '../bytes'
import type { Connection } from './connection'
import { authenticatedUser, Details, type Original } from './details'
import { findHeader, listHeaders, type HeaderList, type Rewrite } from './headers'
import { isLoggerOn, type Route } from '../internals'
import { hasBody, rawOutcome, responseOutcome, type Outcome } from './outcome'
import type { RawResponse } from './raw-response'
import type { Host } from './recorder'
import type { Method } from './tap'
import { authority, maskPassword, plainAddress, splitHost } from './url'

/** A request as Node parsed it, or what could be read of one that it refused. */
export interface Message {
  method?: string
  url?: string
  originalUrl?: string
  httpVersion?: string
  headers?: IncomingHttpHeaders
  rawHeaders?: HeaderList
  rawTrailers?: HeaderList
  complete?: boolean
  refusedLine?: Bytes
}

export class Exchange {
  // Known on arrival
  readonly connection: Connection
  readonly message: Message
  readonly earlierRequests: number
  readonly method: Bytes | undefined
  readonly receivedUrl: Bytes | undefined
  readonly startTime = Date.now()
  readonly startClock: number

  // Known once Fastify has routed it
  host!: Host
  request: FastifyRequest | undefined
  reply: FastifyReply | undefined
  route: Route | undefined
  finalUrl: Bytes | undefined
  sentFile: unknown
  details: Details | undefined
  #original: Original | undefined

  // Gathered while it is answered
  response: ServerResponse | undefined
  rawResponse: RawResponse | undefined
  responseStarted = false
  bodyBytes = 0
  bodyEnded = false
  uncountedWrite: Method | undefined
  uncountedEnd: Method | undefined

  // Known once it has ended
  ended = false
  complete = false
  bytesIn = 0
  bytesOut = 0
  endTime = 0
  endClock = 0
  asyncContext: AsyncResource | undefined
  #outcome: Outcome | undefined
  #responseHeaders: HeaderList | undefined

  constructor (connection: Connection, message: Message, earlierRequests: number) {
    this.connection = connection
    this.message = message
    this.earlierRequests = earlierRequests
    this.method = message.method
    this.receivedUrl = this.finalUrl = message.originalUrl ?? message.url ?? message.headers?.[':authority'] as string | undefined
    this.startClock = connection.recorder.needs.clock ? performance.now() : 0
  }

  /** Does as little as it can, like all that runs per request: the rest waits for the line. */
  end (complete: boolean, outcome?: Outcome): void {
    this.ended = true
    this.complete = complete
    this.#outcome = outcome
    const { needs } = this.connection.recorder
    if (needs.clock) this.endClock = performance.now()
    if (needs.endTime) this.endTime = Date.now()
  }

  get outcome (): Outcome {
    return (this.#outcome ??= this.responseStarted ? responseOutcome(this.response!, this.complete, this.bodyBytes) : rawOutcome(this.rawResponse))
  }

  get sentBodyBytes (): number {
    const { status, bodyBytes } = this.outcome
    return hasBody(this.method, status) ? bodyBytes : 0
  }

  ensureDetails (): Details {
    return (this.details ??= new Details((url) => {
      const { env, notes, user = authenticatedUser(this.request) } = this.details!
      this.#original ??= { env: { ...env }, notes: { ...notes }, user, status: this.reply?.statusCode }
      this.finalUrl = toBytes(String(url))
    }))
  }

  url (original: boolean): Bytes | undefined {
    return original ? this.receivedUrl : this.finalUrl
  }

  status (original: boolean): number {
    return (original ? this.#original?.status : undefined) ?? this.outcome.status
  }

  user (original: boolean): Bytes | undefined {
    if (original && this.#original !== undefined) return appValue(this.#original.user)
    return appValue(this.details?.user ?? authenticatedUser(this.request))
  }

  lookUp (table: 'env' | 'notes', name: string, original = false): Bytes | undefined {
    const { details } = this
    return details && Details.lookUp(details, ((original && this.#original) || details)[table], name)
  }

  get routePattern (): string | undefined {
    return this.route?.config?.url
  }

  get filename (): Bytes | undefined {
    return appValue(this.details?.filename ?? this.sentFile)
  }

  get errorLogId (): Bytes | undefined {
    return this.request !== undefined && isLoggerOn(this.request.log) ? appValue(this.request.id) : undefined
  }

  get microseconds (): number {
    return Math.floor((this.endClock - this.startClock) * 1000)
  }

  get protocol (): Bytes | undefined {
    return this.message.httpVersion && `HTTP/${this.message.httpVersion}`
  }

  get requestLine (): Bytes | undefined {
    const { receivedUrl: url, message: { refusedLine } } = this
    if (refusedLine !== undefined) return maskPassword(refusedLine)
    return url && `${this.method} ${url[0] === '/' ? url : maskPassword(url)} HTTP/${this.message.httpVersion}`
  }

  /** The last trusted hop that is an address: other text in X-Forwarded-For could pose as further fields. */
  get clientAddress (): Bytes | undefined {
    const { peerAddress, rawPeerAddress, recorder } = this.connection
    if (recorder.hops === undefined || this.message.headers === undefined) return peerAddress
    let address = peerAddress
    for (const hop of recorder.trustedHops(this.message.headers, rawPeerAddress).slice(1)) {
      if (isIP(hop ?? '') === 0) break
      address = plainAddress(hop)
    }
    return address
  }

  /** The host that the client asked for, as `host:port`. */
  get authority (): Bytes | undefined {
    const headers = this.message.rawHeaders ?? []
    return authority(this.receivedUrl ?? '') ?? findHeader(headers, ':authority') ?? findHeader(headers, 'host')
  }

  /** The name and port by which the server refers to itself in this request. */
  get self (): { name: Bytes, port: number | undefined } {
    const asked = this.host.useCanonicalName ? undefined : splitHost(this.authority)
    return { name: asked?.name ?? this.host.name, port: asked?.port ?? this.canonicalPort }
  }

  get canonicalPort (): number | undefined {
    const { port } = this.host
    if (port === 'scheme') return this.connection.encrypted ? 443 : 80
    return port ?? this.connection.localPort
  }

  /** `name` is in lower case, here and below. */
  requestHeader (name: string, rewrite?: Rewrite): Bytes | undefined {
    if (name === 'host') {
      const host = this.authority
      return host !== undefined && rewrite !== undefined ? rewrite(host) : host
    }
    // HTTP/2 clients send each cookie as a header of its own.
    const separator = name === 'cookie' && this.message.httpVersion === '2.0' ? '; ' : ', '
    return findHeader(this.message.rawHeaders ?? [], name, rewrite, separator)
  }

  get responseHeaders (): HeaderList {
    return this.ended ? (this.#responseHeaders ??= listHeaders(this.outcome.head)) : []
  }
}

// One per app: hands each ended request to its virtual host, and knows what is still in flight.

import { AsyncResource } from 'node:async_hooks'
import type { IncomingHttpHeaders } from 'node:http'
import type { Bytes } from '../bytes'
import { ApacheLogError, reasonOf, type Report } from '../errors'
import type { Connection } from './connection'
import type { Exchange } from './exchange'
import type { Hops } from '../internals'
import { Roster } from './roster'

/** What costs something to capture, and so is captured only where a format or condition reads it. */
export class Needs {
  bodyBytes = false
  wireBytes = false
  clock = false
  endTime = false
  file = false
  localAddress = false
  tls = false
  asyncContext = false
  /** Rules run on arrival, so the virtual host cannot wait until the end to be chosen. */
  earlyHost = false
}

export type Need = keyof Needs

/** A virtual host, as a request sees it. */
export interface Host {
  readonly name: Bytes
  /** `'scheme'`: 80 or 443. None: the port that the request came in on. */
  readonly port: number | 'scheme' | undefined
  readonly useCanonicalName: boolean
  readonly report: Report
  arrive: (exchange: Exchange) => void
  log: (exchange: Exchange) => void
}

export interface Hosts {
  readonly report: Report
  choose: (exchange: Exchange) => Host
}

// Taken now, so that lines still come in a test that mocks the timers.
const { setImmediate } = globalThis

/** How long `app.close()` waits for requests that Fastify itself does not wait for. */
const CLOSE_GRACE_MS = 3000

export class Recorder {
  readonly connections = new Roster<Connection>()
  readonly hosts: Hosts
  readonly needs: Needs
  readonly hops: Hops | undefined
  #ended: Exchange[] = []
  #onChange: (() => void) | undefined

  constructor (hosts: Hosts, needs: Needs, hops: Hops | undefined) {
    this.hosts = hosts
    this.needs = needs
    this.hops = hops
  }

  admit (exchange: Exchange): void {
    exchange.host = this.hosts.choose(exchange)
    exchange.host.arrive(exchange)
  }

  /**
   * The requests of one turn of the loop get their lines together at its end. By then the app's onResponse hooks
   * have run, and the code stays in the processor's caches from line to line.
   */
  enqueue (exchange: Exchange): void {
    if (this.needs.asyncContext) exchange.asyncContext = new AsyncResource('APACHE_LOG')
    if (this.#ended.push(exchange) === 1) setImmediate(this.logEnded)
  }

  readonly logEnded = (): void => {
    const ended = this.#ended
    this.#ended = []
    for (const exchange of ended) {
      try {
        if (exchange.host === undefined) this.admit(exchange)
        exchange.host.log(exchange)
      } catch (error) {
        this.failed(error)
      }
    }
    this.#onChange?.()
  }

  trustedHops (headers: IncomingHttpHeaders, peer: string | undefined): ReturnType<Hops> {
    try {
      return this.hops!(headers, peer)
    } catch (error) {
      this.hosts.report(new ApacheLogError('CALLBACK', 'trustProxy', `threw: ${reasonOf(error)}`, error))
      return []
    }
  }

  /** The last resort: nothing that goes wrong in logging may reach the server. */
  failed (error: unknown): void {
    this.hosts.report(new ApacheLogError('INTERNAL', 'a request', `may lack its line: ${reasonOf(error)}`, error))
  }

  forget (connection: Connection): void {
    this.connections.delete(connection)
    this.#onChange?.()
  }

  /** Logs what is in flight as cut off. */
  abandon (): void {
    for (const connection of this.connections) connection.close()
    this.logEnded()
  }

  /** Waits a bounded time for the requests in flight. Connections that can bring more remain. */
  async finishRequests (): Promise<void> {
    let timer: NodeJS.Timeout | undefined
    await Promise.race([
      this.until(() => !this.#busy),
      new Promise((resolve) => { timer = setTimeout(resolve, CLOSE_GRACE_MS) })
    ])
    clearTimeout(timer)
    for (const connection of this.connections) if (!connection.alive) connection.close()
    this.logEnded()
  }

  get #busy (): boolean {
    for (const { unlogged } of this.connections) if (unlogged.length > 0) return true
    return false
  }

  until (holds: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      this.#onChange = () => {
        if (this.#ended.length > 0 || !holds()) return
        this.#onChange = undefined
        resolve()
      }
      this.#onChange()
    })
  }
}

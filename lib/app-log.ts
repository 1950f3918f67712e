// The logging of one app, from its first registration to its close.

import type { FastifyInstance } from 'fastify'
import type { ApacheLogControl } from '../types/decorators'
import { Contexts } from './config/contexts'
import { Destinations } from './destination/destinations'
import { atExit } from './exit'
import { Formats } from './format/formats'
import { trustedHops } from './internals'
import { defaultReport } from './report'
import { Needs, Recorder } from './request/recorder'
import { watchServers } from './request/servers'

export class AppLog {
  readonly contexts = new Contexts()
  recorder: Recorder | undefined
  readonly #root: FastifyInstance
  readonly #destinations = new Destinations()
  #release: Array<() => void> = []

  readonly control: ApacheLogControl = {
    flush: async () => this.#upToDate().flush(),
    reopen: async () => this.#upToDate().reopen(),
    stats: () => this.#upToDate().stats()
  }

  constructor (root: FastifyInstance) {
    this.#root = root
  }

  async start (): Promise<void> {
    const [root, destinations, needs] = [this.#root, this.#destinations, new Needs()]
    const shared = { needs, destinations, formats: new Formats(needs), logToStdout: !this.contexts.namesLogs }
    const recorder = new Recorder(this.contexts.build(root, shared, defaultReport(root.log)), needs, trustedHops(root))
    await destinations.open()
    this.recorder = recorder
    this.#release = [
      watchServers(root.server, root.routing, recorder),
      atExit({
        beforeExit: () => destinations.drain(),
        exit () {
          recorder.abandon()
          destinations.exit()
        }
      })
    ]
  }

  async stop (): Promise<void> {
    const { recorder } = this
    if (recorder === undefined) return
    await recorder.finishRequests()
    if (recorder.connections.size === 0) return this.#close()
    // Fastify does not wait for a second server's connections. Their requests still get lines.
    recorder.until(() => recorder.connections.size === 0).then(() => this.#close(), (error) => recorder.failed(error))
    await this.#destinations.flush()
  }

  /** With the lines of the requests that have ended in this turn of the loop. */
  #upToDate (): Destinations {
    this.recorder?.logEnded()
    return this.#destinations
  }

  async #close (): Promise<void> {
    await this.#destinations.close()
    for (const release of this.#release.splice(0)) release()
  }
}

// All the destinations of an app: each opened once, and all closed together.

import type { DestinationStats } from '../../types/decorators'
import { ApacheLogError, reasonOf, type Report } from '../errors'
import { Destination, type Buffering } from './destination'
import type { Target } from './target'

const FIXES: Record<string, string> = {
  EACCES: "Give the server's user the right to it, or choose another target.",
  EBADF: 'Pass a descriptor that is open for writing.',
  EISDIR: 'Name a file in that folder.',
  ENXIO: 'Start the reader of the named pipe first.'
}

export class Destinations {
  readonly #appLogger: object
  readonly #byKey = new Map<unknown, Map<string | undefined, Destination>>()
  readonly #all: Array<{ destination: Destination, where: string }> = []
  readonly #open: Destination[] = []

  /** `appLogger` is Fastify's, which may share a descriptor with us. */
  constructor (appLogger: object) {
    this.#appLogger = appLogger
  }

  /** Opens nothing yet, so that a mistake further on in the options leaves no file behind. */
  add (target: Target, where: string, buffering: Buffering, report: Report): Destination {
    const variants = this.#byKey.get(target.key) ?? new Map<string | undefined, Destination>()
    let destination = variants.get(target.variant)
    if (destination === undefined) {
      destination = new Destination(target.name, target.createSink(this.#appLogger), report)
      this.#byKey.set(target.key, variants.set(target.variant, destination))
      this.#all.push({ destination, where })
      if (target.warning !== undefined) report(target.warning)
    }
    destination.use(buffering)
    return destination
  }

  async open (): Promise<void> {
    for (const { destination, where } of this.#all) {
      try {
        this.#open.push(destination)
        await destination.open()
      } catch (error) {
        await this.close()
        const fix = FIXES[(error as NodeJS.ErrnoException).code ?? ''] ?? 'Correct the target.'
        throw new ApacheLogError('OPEN', where, `cannot open ${destination.target}: ${reasonOf(error)}. ${fix}`, error)
      }
    }
  }

  stats (): DestinationStats[] {
    return this.#all.map(({ destination }) => destination.stats())
  }

  drain (): void {
    for (const destination of this.#open) destination.drain()
  }

  reopen (): void {
    for (const destination of this.#open) destination.reopen()
  }

  async flush (): Promise<void> {
    await Promise.all(this.#open.map((destination) => destination.flush()))
  }

  async close (): Promise<void> {
    await Promise.all(this.#open.map((destination) => destination.close()))
    this.#open.length = 0
  }

  exit (): Array<Iterator<void>> {
    return this.#open.map((destination) => destination.exit())
  }
}

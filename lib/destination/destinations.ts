// All the destinations of an app: each opened once, and all closed together.

import type { DestinationStats } from '../../types/decorators'
import { ApacheLogError, reasonOf, type Report } from '../errors'
import { Destination, type Buffering } from './destination'
import { resolveTarget, type TargetSpec } from './target'

const FIXES: Record<string, string> = {
  EACCES: "Give the server's user the right to it, or choose another target.",
  EBADF: 'Pass a descriptor that is open for writing.',
  EISDIR: 'Name a file in that folder.',
  ENXIO: 'Start the reader of the named pipe first.'
}

export class Destinations {
  readonly #byKey = new Map<unknown, { destination: Destination, where: string }>()
  readonly #open: Destination[] = []

  /** Opens nothing yet, so that a mistake further on in the options leaves no file behind. */
  add (spec: TargetSpec, serverRoot: string, buffering: Buffering, report: Report): Destination {
    const { key, name, createSink } = resolveTarget(spec, serverRoot)
    const known = this.#byKey.get(key)?.destination
    const destination = known ?? new Destination(name, createSink(), report)
    if (known === undefined) this.#byKey.set(key, { destination, where: spec.where })
    destination.use(buffering)
    return destination
  }

  async open (): Promise<void> {
    for (const { destination, where } of this.#byKey.values()) {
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
    return [...this.#byKey.values()].map(({ destination }) => destination.stats())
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

  exit (): void {
    for (const destination of this.#open) destination.exit()
  }
}

// All the destinations of an app. Each is opened once, and all are flushed and closed together.

import type { DestinationStats } from '../../types/decorators'
import { ApacheLogError, messageOf, type ErrorReporter } from '../errors/errors'
import { Destination, type Buffering } from './bytes/byte-destination'
import type { FileSettings } from './bytes/file/file-settings'
import type { Logger } from './calls/logger'
import { RequestLogDestination } from './calls/request-log'
import type { Target } from './target-types'

const FIXES_BY_CODE: Record<string, string> = {
  EACCES: 'Give write permission to the user that runs the server, or choose another target.',
  EBADF: 'Pass a descriptor that is open for writing.',
  EISDIR: 'The target is a directory. Add a file name to the path.',
  ENXIO: 'Start the reader of the named pipe first.',
}

/** How one log uses a destination. */
export interface DestinationUse {
  /** The option or config line that declares the log. */
  where: string
  buffering: Buffering
  report: ErrorReporter
  /** If the target cannot be opened, the app starts anyway, with a warning. */
  optional: boolean
}

interface SharedDestination {
  destination: Destination
  fileSettings: FileSettings | undefined
  /** The first log that uses the destination. Errors name that log and go to its reporter. */
  firstUse: DestinationUse
  /** True only if every log that uses the destination is optional. */
  optional: boolean
}

export class DestinationRegistry {
  /** Fastify's logger. Undefined for the `check` command, which has no app. */
  readonly appLogger: Logger | undefined
  /** By the target's key, and then by its variant. */
  readonly #byTarget = new Map<unknown, Map<string | undefined, SharedDestination>>()
  readonly #all: SharedDestination[] = []
  readonly #loggers: Destination[] = []
  #requestLog: RequestLogDestination | undefined
  #opened: Destination[] = []
  readonly #withUnbufferedLines: Destination[] = []

  constructor(appLogger?: Logger) {
    this.appLogger = appLogger
  }

  get hasLoggers(): boolean {
    return this.#loggers.length > 0 || this.#requestLog !== undefined
  }

  /** Opens nothing yet, so that a mistake later in the options leaves no file behind. */
  add(target: Target, use: DestinationUse): Destination {
    const shared = this.#byTarget.get(target.key)?.get(target.variant) ?? this.#create(target, use)
    shared.optional &&= use.optional
    if (target.fileSettings !== undefined) shared.fileSettings?.merge(target.fileSettings)
    shared.destination.addBuffering(use.buffering)
    return shared.destination
  }

  /** All logs with the `requestLog` target share one destination. */
  addRequestLog(where: string, report: ErrorReporter): RequestLogDestination {
    this.#requestLog ??= new RequestLogDestination(this.appLogger ?? {}, where, report)
    return this.#requestLog
  }

  #create(target: Target, use: DestinationUse): SharedDestination {
    const destination = new Destination(
      target.name,
      (listener) => target.createSink(listener, this.appLogger ?? {}),
      use.report,
      (self) => this.#withUnbufferedLines.push(self),
    )
    const shared = {
      destination,
      fileSettings: target.fileSettings,
      firstUse: use,
      optional: use.optional,
    }
    const variants = this.#byTarget.get(target.key) ?? new Map()
    this.#byTarget.set(target.key, variants.set(target.variant, shared))
    this.#all.push(shared)
    if (target.levels !== undefined) this.#loggers.push(destination)
    if (target.warning !== undefined) use.report(target.warning)
    return shared
  }

  async open(): Promise<void> {
    for (const { destination, firstUse, optional } of this.#all) {
      try {
        await destination.open()
        this.#opened.push(destination)
      } catch (cause) {
        await destination.close()
        const error = openError(destination.target, firstUse.where, cause)
        if (!optional) {
          await this.close()
          throw error
        }
        firstUse.report(error)
      }
    }
  }

  stats(): DestinationStats[] {
    const stats = this.#all.map(({ destination }) => destination.stats())
    return this.#requestLog === undefined ? stats : [...stats, this.#requestLog.stats()]
  }

  /** Call this after adding the lines of one event loop turn, so that they share a write. */
  writeUnbuffered(): void {
    while (this.#withUnbufferedLines.length > 0) this.#withUnbufferedLines.pop()?.writeUnbuffered()
  }

  writePending(): void {
    for (const destination of this.#opened) destination.writePending()
  }

  writePendingToLoggers(): void {
    for (const destination of this.#loggers) destination.writePending()
  }

  reopen(): void {
    for (const destination of this.#opened) destination.reopen()
  }

  async flush(): Promise<void> {
    await Promise.all(this.#opened.map((destination) => destination.flush()))
  }

  async close(): Promise<void> {
    await Promise.all(this.#opened.map((destination) => destination.close()))
    this.#opened = []
    this.#requestLog?.close('close')
  }

  exit(): Array<Iterator<void>> {
    this.#requestLog?.close('exit')
    return this.#opened.map((destination) => destination.exit())
  }
}

function openError(target: string, where: string, cause: unknown): ApacheLogError {
  const { code = '' } = cause as NodeJS.ErrnoException
  const fix = FIXES_BY_CODE[code] ?? 'Correct the target.'
  const problem = `cannot open ${target}: ${messageOf(cause)}. ${fix}`
  return new ApacheLogError('OPEN', where, problem, cause)
}

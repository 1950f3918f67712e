// A log's target: as the user declared it, and once it has been resolved.

import type { ApacheLogError } from '../errors/errors'
import type { FileSettings } from './bytes/file/file-settings'
import type { Sink, SinkListener } from './bytes/sink'

export interface TargetSpec {
  target: string | number | object
  /** The option or config line that names the target. */
  where: string
  rotate?: boolean | { keep?: number | undefined; link?: string | undefined } | undefined
  mode?: number | undefined
  level?: unknown
}

export interface Target {
  /** Targets share one destination if both `key` and `variant` are equal. */
  key: unknown
  /** Separates different uses of one key, such as two levels of the same logger. */
  variant?: string
  /** For messages and `stats()`. */
  name: string
  /** Whether the lines may contain color codes. */
  color?: boolean
  /** The names of the levels, if the target is a logger. */
  levels?: string[]
  fileSettings?: FileSettings
  /** Creating a sink opens nothing. `appLogger` is Fastify's logger. */
  createSink: (listener: SinkListener, appLogger: object) => Sink
  warning?: ApacheLogError | undefined
}

// One log, compiled and ready to write lines.

import type { Condition } from '../condition/conditions'
import type { FormatInfo } from '../format/compilation'
import type { FormatSource } from '../format/nicknames'
import type { Exchange } from '../exchange/exchange'
import type { Dependency } from '../exchange/needs'
import type { RedactOptions } from '../redact/index'
import type { LogSpec } from './declaration'

/** Makes the request's line or record, and passes it to the destination. */
export type LogWriter = (exchange: Exchange) => void

export interface Log {
  write: LogWriter
  format: FormatInfo
  /** The log writes through `request.log`, in place of Fastify's own records. */
  replacesFastifyRecords: boolean
  /** Whether a request gets a line in this log. If undefined, every request does. */
  condition: Condition | undefined
  /** The log as the user declared it. */
  spec: LogSpec
  /** Compiles the log again, for an inner host that inherits it and has its own `redact`. */
  withDefaultRedaction: (inner: { redact: RedactOptions | undefined; prefix: string }) => Log

  // The remaining fields are only for warnings and `printHosts()`.

  targetName: string
  /** The nickname by which the log refers to its format, if it uses a nickname. */
  nickname: string | undefined
  /** The format, after the nickname has been resolved. */
  formatSource: FormatSource
  /** The values that the format and the conditions read. */
  dependencies: Dependency[]
}

// Joins a log's level, format and destination into one function, for each kind of target.

import type { Logger, LoggerRecord } from '../destination/calls/logger'
import type { DestinationUse } from '../destination/registry'
import type { ByteTarget, LineTarget, RecordTarget, Target } from '../destination/target-types'
import { tryOrUndefined } from '../errors/try'
import type { Exchange } from '../exchange/exchange'
import { autoLevel } from '../exchange/level'
import type { FormatInfo, FormatOptions } from '../format/compilation'
import type { DirectiveTable } from '../format/directives/types'
import type { FormatSource } from '../format/nicknames'
import { runInContext } from '../runtime/async-context'
import { toTextLeniently, type Bytes } from '../text/bytes'
import type { BuildState } from './build-state'
import { whereIs, type LogSpec } from './declaration'
import type { LogWriter } from './log'
import { compileLevel, NO_LINE, type LevelChooser } from './log-level'
import type { Settings } from './settings'

export interface OutputInput {
  spec: LogSpec
  /** The format, after its nickname has been resolved. */
  formatSource: FormatSource
  settings: Settings
  build: BuildState
}

export interface Output {
  format: FormatInfo
  /** Adds the target's destination to the app, and returns the function that writes to it. */
  connect: () => LogWriter
}

/** Counted for a record whose size cannot be measured, such as one with a cycle. */
const USUAL_RECORD_BYTES = 1024

export function compileOutput(target: Target, input: OutputInput): Output {
  return target.takes === 'records' ? recordOutput(target, input) : lineOutput(target, input)
}

function lineOutput(target: ByteTarget | LineTarget, input: OutputInput): Output {
  const { spec, formatSource, build } = input
  const options = { ...formatOptionsOf(input), color: target.takes === 'bytes' && target.color }
  const format = build.formats.compile(formatSource, directivesOf(input), options)
  const chooseLevel = levelChooserOf(input, format, undefined)

  function connect(): LogWriter {
    const writeLine = connectLines(target, input, spec.immediate === true)
    return function write(exchange) {
      const level = chooseLevel?.(exchange)
      if (level !== NO_LINE) writeLine(format(exchange, level))
    }
  }
  return { format, connect }
}

function connectLines(
  target: ByteTarget | LineTarget,
  input: OutputInput,
  isImmediate: boolean,
): (line: Bytes) => void {
  const { destinations } = input.build
  if (target.takes === 'bytes') {
    const destination = destinations.forBytes(target, useOf(input))
    return isImmediate ? (line) => destination.writeNow(line) : (line) => destination.write(line)
  }
  const destination = destinations.forCalls(target, useOf(input))
  const { write } = target
  return (line) => {
    const run = (): unknown => write(toTextLeniently(line))
    destination.write({ run, context: undefined, size: () => line.length }, isImmediate)
  }
}

function recordOutput(target: RecordTarget, input: OutputInput): Output {
  const { spec, build } = input
  const { replacesFastifyRecords } = target
  const { format, buildRecord } = compileRecordFormat(input, replacesFastifyRecords)
  const chooseLevel = levelChooserOf(input, format, target) as LevelChooser
  const skipsBuffer = replacesFastifyRecords || spec.immediate
  build.needs.asyncContext = true

  function connect(): LogWriter {
    const destination = build.destinations.forCalls(target, useOf(input))
    return function write(exchange) {
      const level = chooseLevel(exchange)
      if (level === NO_LINE) return
      const logger = target.loggerFor(exchange.logger)
      // Fastify calls no serializer for a level that is off.
      if (replacesFastifyRecords && logger.isLevelEnabled?.(level) === false) return

      // The app's serializers run while the record is built, so they get the context too.
      const context = exchange.routed?.asyncContext
      const record = runInContext(context, () => buildRecord(exchange, level, logger))
      const run = (): unknown => target.write(logger, level, record)
      const isWritten = destination.write({ run, context, size: () => sizeOf(record) }, skipsBuffer)
      if (isWritten && replacesFastifyRecords) noteWhatIsInAppLog(exchange, format, logger, level)
    }
  }
  return { format, connect }
}

function sizeOf(record: LoggerRecord): number {
  return tryOrUndefined(() => Buffer.byteLength(JSON.stringify(record))) ?? USUAL_RECORD_BYTES
}

/** The log controller leaves out only those records of Fastify that this notes. */
function noteWhatIsInAppLog(
  exchange: Exchange,
  { shows }: FormatInfo,
  logger: Logger,
  level: string,
): void {
  const { error, isAborted } = exchange
  if (error === undefined && !isAborted) return
  // A logger that cannot be asked may drop a level that is lower than that of Fastify's record.
  if (logger.isLevelEnabled === undefined && level !== autoLevel(exchange)) return

  if (error === undefined) {
    if (shows.has('abort')) exchange.inAppLog = { error, isAborted: true }
  } else if (shows.has('message') && (shows.has('stack') || !exchange.isServerError)) {
    exchange.inAppLog = { error, isAborted: false }
  }
}

interface RecordFormat {
  format: FormatInfo
  buildRecord: (exchange: Exchange, level: string, logger: Logger) => LoggerRecord
}

/** An object becomes the record's fields. A string becomes its message, unless it is JSON text. */
function compileRecordFormat(input: OutputInput, replacesFastifyRecords: boolean): RecordFormat {
  const { spec, formatSource, build } = input
  const { value, where } = formatSource
  const options = { ...formatOptionsOf(input), replacesFastifyRecords }
  if (typeof value !== 'string') {
    const format = build.formats.compileRecord({ value, where }, directivesOf(input), options)
    return { format, buildRecord: format }
  }

  const format = build.formats.compile(formatSource, directivesOf(input), options)
  function buildRecord(exchange: Exchange, level: string): LoggerRecord {
    const line = toTextLeniently(format(exchange, level)).slice(0, -'\n'.length)
    // The format decides this, because a client could make a plain line look like JSON.
    const isJson = spec.escape === 'json' && line.trimStart().startsWith('{')
    const fields = isJson
      ? tryOrUndefined(() => JSON.parse(line) as Record<string, unknown>)
      : undefined
    if (fields === undefined) return { fields, message: line }
    const { msg, ...others } = fields
    return typeof msg === 'string'
      ? { fields: others, message: msg }
      : { fields, message: undefined }
  }
  return { format, buildRecord }
}

function formatOptionsOf({ spec, settings }: OutputInput): FormatOptions {
  return { ...spec, redact: spec.redact ?? settings.redact, prefix: settings.prefix }
}

function directivesOf({ spec, settings }: OutputInput): DirectiveTable {
  return spec.formatDirectives ?? settings.formatDirectives
}

function useOf({ spec, settings: { buffering, report } }: OutputInput): DestinationUse {
  return { where: spec.where, buffering, report, optional: spec.isConditional === true }
}

/** Undefined if the target is no logger, and the log has no `level`. */
function levelChooserOf(
  { spec, build }: OutputInput,
  { reads, redaction }: FormatInfo,
  logger: RecordTarget | undefined,
): LevelChooser | undefined {
  return compileLevel(
    { value: spec.level ?? logger?.defaultLevel, where: whereIs('level', spec), redaction },
    { loggerLevels: logger?.levels, isUsed: logger !== undefined || reads.has('level') },
    build.needs,
  )
}

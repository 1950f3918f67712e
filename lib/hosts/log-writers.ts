// Joins a log's level, format and destination into one function. Most targets take lines, and
// `requestLog` takes records.

import { levelsOf, parseFields, whyLinesAreDiscarded } from '../destination/calls/logger'
import type { Logger } from '../destination/calls/logger'
import type { LoggerRecord } from '../destination/calls/request-log'
import { assertNoRotation, resolveTarget } from '../destination/targets'
import { ApacheLogError } from '../errors/errors'
import type { FormatInfo } from '../format/compilation'
import type { FormatSource } from '../format/nicknames'
import type { Exchange } from '../exchange/exchange'
import { autoLevel } from '../exchange/level'
import { runInContext } from '../runtime/async-context'
import { toTextLeniently } from '../text/bytes'
import type { BuildState } from './build-state'
import { whereIs, type LogSpec } from './declaration'
import type { LogWriter } from './log'
import { compileLevel, NO_LINE } from './log-level'
import type { Settings } from './settings'

export interface WriterInput {
  spec: LogSpec
  /** The format, after its nickname has been resolved. */
  formatSource: FormatSource
  serverRoot: string
  settings: Settings
  build: BuildState
}

export function compileLineWriter(input: WriterInput): LogWriter {
  const { spec, formatSource, serverRoot, settings, build } = input
  const isJson = typeof formatSource.value !== 'string' || spec.escape === 'json'
  const target = resolveTarget(spec, serverRoot, isJson)
  const options = { ...spec, color: target.color, prefix: settings.prefix }
  const directives = spec.formatDirectives ?? settings.formatDirectives
  const format = build.formats.compile(formatSource, directives, options)

  const isLogger = target.levels !== undefined
  if (isLogger) build.needs.asyncContext = true
  const chooseLevel = compileLevel(
    { value: spec.level ?? (isLogger ? 'info' : undefined), where: whereIs('level', spec) },
    { loggerLevels: target.levels, isUsed: isLogger || format.reads.has('level') },
    build.needs,
  )
  const destination = build.destinations.add(target, {
    where: spec.where,
    buffering: settings.buffering,
    report: settings.report,
    optional: spec.isConditional === true,
  })

  const { immediate } = spec
  function write(exchange: Exchange): void {
    const level = chooseLevel?.(exchange)
    if (level === NO_LINE) return
    exchange.level = level
    const line = format(exchange)
    const asyncContext = exchange.routed?.asyncContext
    const call = isLogger && level !== undefined ? { level, asyncContext } : undefined
    if (immediate) destination.writeNow(line, call)
    else destination.write(line, call)
  }
  return { write, format, targetName: destination.target }
}

export function compileRecordWriter(input: WriterInput): LogWriter {
  const { spec, settings, build } = input
  const { appLogger } = build.destinations
  assertNoRotation(spec)
  const format = compileRecordFormat(input)
  build.needs.asyncContext = true
  const chooseLevel = compileLevel(
    { value: spec.level ?? 'auto', where: whereIs('level', spec) },
    { loggerLevels: appLogger && levelsOf(appLogger), isUsed: true },
    build.needs,
  )
  const problem = appLogger && whyLinesAreDiscarded(appLogger, { logHasLevel: true })
  const warnings = problem ? [new ApacheLogError('UNUSED', spec.where, problem)] : []
  const destination = build.destinations.addRequestLog(spec.where, settings.report)

  function write(exchange: Exchange): void {
    const { routed } = exchange
    const logger = (exchange.logger ?? appLogger) as Logger
    const level = chooseLevel?.(exchange) ?? 'info'
    if (level === NO_LINE || logger.isLevelEnabled?.(level) === false) return
    exchange.level = level
    // The app's serializers run while the record is built, so they get the context too.
    const isWritten = runInContext(routed?.asyncContext, () =>
      destination.write(logger, level, format.build(exchange, logger)),
    )
    // A logger that cannot be asked may drop a level that is lower than that of Fastify's record.
    const isKept = logger.isLevelEnabled !== undefined || level === autoLevel(exchange)
    if (isWritten && isKept) noteWhatIsInAppLog(exchange, format.info)
  }
  const info = { ...format.info, warnings: [...format.info.warnings, ...warnings] }
  return { write, format: info, targetName: destination.target }
}

/** The log controller leaves out only those records of Fastify that this notes. */
function noteWhatIsInAppLog(exchange: Exchange, { shows }: FormatInfo): void {
  const { error } = exchange
  if (error === undefined) {
    if (exchange.isAborted && shows.has('abort')) exchange.inAppLog = { error, isAborted: true }
  } else if (shows.has('message') && (shows.has('stack') || !exchange.isServerError)) {
    exchange.inAppLog = { error, isAborted: false }
  }
}

interface RecordFormat {
  build: (exchange: Exchange, logger: Logger) => LoggerRecord
  info: FormatInfo
}

/** An object becomes the record's fields. A string becomes its message, unless it is JSON text. */
function compileRecordFormat({ spec, formatSource, settings, build }: WriterInput): RecordFormat {
  const { value, where } = formatSource
  const options = { ...spec, prefix: settings.prefix }
  const directives = spec.formatDirectives ?? settings.formatDirectives
  if (typeof value !== 'string') {
    const buildRecord = build.formats.compileRecord({ value, where }, directives, options)
    return { build: buildRecord, info: buildRecord }
  }

  const format = build.formats.compile(formatSource, directives, options)
  function buildFromLine(exchange: Exchange): LoggerRecord {
    const line = toTextLeniently(format(exchange)).slice(0, -'\n'.length)
    const fields = spec.escape === 'json' ? parseFields(line) : undefined
    if (fields === undefined) return { fields, message: line }
    const { msg, ...others } = fields
    return typeof msg === 'string'
      ? { fields: others, message: msg }
      : { fields, message: undefined }
  }
  return { build: buildFromLine, info: format }
}

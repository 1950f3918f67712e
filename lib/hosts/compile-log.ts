// Compiles a declared log with the settings of its virtual host.

import { compileConditions } from '../condition/conditions'
import { isRequestLog } from '../destination/calls/request-log'
import type { ErrorReporter } from '../errors/errors'
import { resolveNickname } from '../format/nicknames'
import { checkRedactOptions } from '../redact/index'
import type { Dependency } from '../exchange/needs'
import type { BuildState } from './build-state'
import {
  dependencyOnFormat,
  whereIs,
  type Declaration,
  type DeclaredFormat,
  type LogSpec,
} from './declaration'
import type { Log } from './log'
import { compileLineWriter, compileRecordWriter } from './log-writers'
import type { Settings } from './settings'

/** `declaration` is the declaration that contains `spec`. The log's target is not opened here. */
export function compileLog(
  spec: LogSpec,
  declaration: Declaration,
  settings: Settings,
  build: BuildState,
  warn: ErrorReporter,
): Log {
  const { nickname, formatSource } = chooseFormat(spec, settings)
  const serverRoot = declaration.serverRoot ?? settings.serverRoot ?? declaration.workingDirectory

  const conditionReads = new Set<Dependency>()
  const stage = spec.immediate ? 'immediate' : 'end'
  const condition = compileConditions(spec, build.needs, { reads: conditionReads, warn, stage })
  if (spec.immediate) {
    build.needs.immediate = true
    build.needs.hostOnArrival = true
  }

  const redact = spec.redact ?? settings.redact
  const compileWriter = isRequestLog(spec.target) ? compileRecordWriter : compileLineWriter
  const writer = compileWriter({
    spec: { ...spec, redact },
    formatSource,
    serverRoot,
    settings,
    build,
  })
  for (const warning of writer.format.warnings) warn(warning)
  for (const warning of checkRedactOptions(spec.redact, whereIs('redact', spec))) warn(warning)

  const dependencies = [...conditionReads, ...writer.format.reads]
  if (nickname !== undefined) dependencies.push(dependencyOnFormat(nickname))
  const usesDefaultFormat = spec.format === undefined || spec.defaultNickname !== undefined
  if (usesDefaultFormat) dependencies.push(dependencyOnFormat())

  // This call has already reported the log's warnings.
  const withDefaultRedaction: Log['withDefaultRedaction'] = (inner) =>
    compileLog(
      spec,
      declaration,
      { ...settings, redact: inner.redact, prefix: inner.prefix },
      build,
      () => {},
    )
  return { ...writer, condition, spec, withDefaultRedaction, nickname, formatSource, dependencies }
}

function chooseFormat(spec: LogSpec, settings: Settings): Pick<Log, 'nickname' | 'formatSource'> {
  const declared = spec.format ?? defaultFormat(spec, settings)
  if (declared.mistake !== undefined) throw declared.mistake
  const formatSource: DeclaredFormat = resolveNickname(declared, settings.nicknames)
  if (formatSource.mistake !== undefined) throw formatSource.mistake
  // `resolveNickname` returns its argument if the format is not a nickname.
  if (formatSource === declared || typeof declared.value !== 'string') {
    return { nickname: undefined, formatSource }
  }
  return { nickname: declared.value, formatSource }
}

function defaultFormat(
  { target, where, defaultNickname }: LogSpec,
  host: Settings,
): DeclaredFormat {
  if (isRequestLog(target)) return { value: 'pino', where }
  return host.logFormat ?? { value: defaultNickname ?? 'common', where }
}

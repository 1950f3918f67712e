// Compiles a declared log with the settings of its virtual host.

import { compileConditions } from '../condition/conditions'
import type { Target } from '../destination/target-types'
import { resolveTarget } from '../destination/targets'
import type { ErrorReporter } from '../errors/errors'
import type { Dependency } from '../exchange/needs'
import { resolveNickname } from '../format/nicknames'
import { checkRedactOptions } from '../redact/index'
import type { BuildState } from './build-state'
import {
  dependencyOnFormat,
  whereIs,
  type Declaration,
  type DeclaredFormat,
  type LogSpec,
} from './declaration'
import type { Log } from './log'
import { compileOutput } from './log-writers'
import type { Settings } from './settings'

/** `declaration` is the declaration that contains `spec`. The log's target is not opened here. */
export function compileLog(
  spec: LogSpec,
  declaration: Declaration,
  settings: Settings,
  build: BuildState,
  warn: ErrorReporter,
): Log {
  const { needs, destinations } = build
  const target = resolveTarget(spec, {
    serverRoot: declaration.serverRoot ?? settings.serverRoot ?? declaration.workingDirectory,
    appLogger: destinations.appLogger,
    report: settings.report,
  })
  const { nickname, formatSource } = chooseFormat(spec, target, settings)
  const { format, connect } = compileOutput(target, { spec, formatSource, settings, build })

  const conditionReads = new Set<Dependency>()
  const scope = {
    reads: conditionReads,
    warn,
    stage: spec.immediate ? 'immediate' : 'end',
  } as const
  const condition = compileConditions(spec, needs, scope, format.redaction)
  if (spec.immediate) {
    needs.immediate = true
    needs.hostOnArrival = true
  }

  // The destination is added last, so that a log that is ignored for a mistake leaves no file.
  const write = connect()
  for (const warning of format.warnings) warn(warning)
  for (const warning of checkRedactOptions(spec.redact, whereIs('redact', spec))) warn(warning)

  const dependencies = [...conditionReads, ...format.reads]
  if (nickname !== undefined) dependencies.push(dependencyOnFormat(nickname))
  const usesDefaultFormat = spec.format === undefined || spec.defaultNickname !== undefined
  if (usesDefaultFormat) dependencies.push(dependencyOnFormat())

  return {
    write,
    format,
    replacesFastifyRecords: target.takes === 'records' && target.replacesFastifyRecords,
    condition,
    spec,
    // The log's warnings have been reported once already.
    withDefaultRedaction: ({ redact, prefix }) =>
      compileLog(spec, declaration, { ...settings, redact, prefix }, build, () => {}),
    targetName: target.name,
    nickname,
    formatSource,
    dependencies,
  }
}

function chooseFormat(
  spec: LogSpec,
  target: Target,
  settings: Settings,
): Pick<Log, 'nickname' | 'formatSource'> {
  const declared = spec.format ?? defaultFormat(spec, target, settings)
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
  { where, defaultNickname }: LogSpec,
  target: Target,
  host: Settings,
): DeclaredFormat {
  if (target.defaultFormat !== undefined) return { value: target.defaultFormat, where }
  return host.logFormat ?? { value: defaultNickname ?? 'common', where }
}

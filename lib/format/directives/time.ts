// The directive %t, whose argument chooses the start or end of the request and a time format.

import { performance } from 'node:perf_hooks'
import type { Need } from '../../exchange/needs'
import { toBytes } from '../../text/bytes'
import { unknownArgument } from './arguments'
import type { Directive } from './types'
import type { Value } from '../values/escape'
import { perSecond, strftime } from '../strftime/strftime'

/** `time` comes from `Date.now()`, and `clock` from `performance.now()` at the same moment. */
type TimeFormatter = (time: number, clock: number) => Value

const COMMON_LOG_TIME = '[%d/%b/%Y:%H:%M:%S %z]'

/** `begin` or `end`, either alone or followed by a colon and a time format. */
const MOMENT_PREFIX = /^(?:begin|end)(?::|$)/

const LETTERS_WITHOUT_PERCENT = /^(?!.*%).*[a-z]{2}/is

/** `Date` has only milliseconds. The finer clock adds the rest, as long as the two clocks agree. */
function epochMicroseconds(time: number, clock: number): number {
  const extraMilliseconds = performance.timeOrigin + clock - time
  const clocksAgree = extraMilliseconds > 0 && extraMilliseconds < 2
  if (!clocksAgree) return time * 1000
  return time * 1000 + Math.min(Math.floor(extraMilliseconds * 1000), 999)
}

function millisecondFraction(time: number): string {
  return String(time % 1000).padStart(3, '0')
}

function microsecondFraction(time: number, clock: number): string {
  return String(epochMicroseconds(time, clock) % 1e6).padStart(6, '0')
}

const isoUpToFraction = perSecond((date) => date.toISOString().slice(0, -'000Z'.length))
const lastIso = { time: NaN, text: '' }

/** Caches the last result, because under load many requests arrive in the same millisecond. */
function iso8601(time: number): string {
  if (time !== lastIso.time) {
    lastIso.time = time
    lastIso.text = `${isoUpToFraction(time)}${millisecondFraction(time)}Z`
  }
  return lastIso.text
}

const NAMED_FORMATS = new Map<string, TimeFormatter>([
  ['sec', (time) => Math.floor(time / 1000)],
  ['msec', (time) => time],
  ['usec', epochMicroseconds],
  ['msec_frac', millisecondFraction],
  ['usec_frac', microsecondFraction],
  ['iso8601', iso8601],
])

function timeFormatter(format: string): TimeFormatter {
  const pattern = format === '' ? COMMON_LOG_TIME : toBytes(format)
  return NAMED_FORMATS.get(format) ?? perSecond(strftime(pattern))
}

export function timeDirective(argument: string): Directive {
  const prefix = MOMENT_PREFIX.exec(argument)?.[0] ?? ''
  const format = argument.slice(prefix.length)
  const formatTime = timeFormatter(format)
  const needs: Need[] = format.startsWith('usec') ? ['clock'] : []

  const directive = { render: 'verbatim', ...checkTimeFormat(format) } as const

  if (prefix.startsWith('end')) {
    return {
      ...directive,
      needs: [...needs, 'endTime'],
      read: ({ outcome }) => outcome && formatTime(outcome.endTime, outcome.endClock),
    }
  }
  return {
    ...directive,
    needs,
    read: (exchange) => formatTime(exchange.startTime, exchange.startClock),
  }
}

/** A word without any `%`, such as `millis`, is most likely meant as the name of a format. */
function checkTimeFormat(format: string): Pick<Directive, 'warning'> {
  if (NAMED_FORMATS.has(format) || !LETTERS_WITHOUT_PERCENT.test(format)) return {}
  const names = [...NAMED_FORMATS.keys()].join(', ')
  const fix = `Write a strftime format such as %F %T, or one of ${names}.`
  return { warning: { problem: unknownArgument(format, 'logged as text'), fix } }
}

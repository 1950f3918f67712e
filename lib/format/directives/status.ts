// The directive %s: the status, and the level that follows from it.

import type { Exchange } from '../../exchange/exchange'
import { AUTO_LEVEL_NEEDS, autoLevel } from '../../exchange/level'
import { toBytes } from '../../text/bytes'
import { byArgument } from './arguments'
import type { Directive } from './types'

/** Google Cloud's severities, by the level names of pino, winston and syslog. */
const SEVERITIES = new Map([
  ['trace', 'DEBUG'],
  ['silly', 'DEBUG'],
  ['debug', 'DEBUG'],
  ['verbose', 'DEBUG'],
  ['http', 'INFO'],
  ['info', 'INFO'],
  ['notice', 'NOTICE'],
  ['warn', 'WARNING'],
  ['warning', 'WARNING'],
  ['error', 'ERROR'],
  ['fatal', 'CRITICAL'],
  ['crit', 'CRITICAL'],
  ['critical', 'CRITICAL'],
  ['alert', 'ALERT'],
  ['emerg', 'EMERGENCY'],
  ['emergency', 'EMERGENCY'],
])

const status: Directive = {
  original: true,
  read: (exchange, original) => exchange.status(original),
}

function readLevel(exchange: Exchange, _original: boolean, level?: string): string {
  return level === undefined ? autoLevel(exchange) : toBytes(level)
}

/** 499 stands for "no response", unless the app itself sent that status. */
function readSentStatus({ outcome }: Exchange): number | undefined {
  const sentNothing = outcome?.status === 499 && outcome.headers === undefined
  return sentNothing ? undefined : outcome?.status
}

export const statusDirective = byArgument({
  '': status,
  color: (_argument, _redaction, { color }) =>
    color ? { ...status, render: 'coloredStatus' } : status,
  sent: { read: readSentStatus },
  level: { needs: AUTO_LEVEL_NEEDS, reads: ['level'], read: readLevel },
  severity: {
    needs: AUTO_LEVEL_NEEDS,
    reads: ['level'],
    read: (...args) => SEVERITIES.get(readLevel(...args).toLowerCase()) ?? 'DEFAULT',
  },
})

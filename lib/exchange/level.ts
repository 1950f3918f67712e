// The level that `level: 'auto'` and `%{level}s` give a request.

import type { Exchange } from './exchange'
import type { Need } from './needs'

export const AUTO_LEVELS = ['info', 'warn', 'error'] as const

/** What must be captured to tell that the app broke off a response. */
export const AUTO_LEVEL_NEEDS: Need[] = ['error', 'bodyBytes']

/** A request that has no status yet is logged at `info`. */
export function autoLevel(exchange: Exchange): (typeof AUTO_LEVELS)[number] {
  if (exchange.isServerError) return 'error'
  return (exchange.outcome?.status ?? 0) >= 400 ? 'warn' : 'info'
}

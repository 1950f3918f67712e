// A virtual host with everything worked out: all that is left to do per request.

import type { Condition } from '../condition/conditions'
import type { Rule } from '../condition/rules'
import type { Destination } from '../destination/destination'
import type { Formatter } from '../format/compile'
import type { Exchange, HostFacts } from '../record/exchange'

export interface Log {
  takes: Condition | undefined
  format: Formatter
  destination: Destination
}

export class VirtualHost {
  readonly #facts: HostFacts
  readonly #rules: Rule[]
  readonly #logs: Log[]

  constructor (facts: HostFacts, rules: Rule[], logs: Log[]) {
    this.#facts = facts
    this.#rules = rules
    this.#logs = logs
  }

  arrive (exchange: Exchange): void {
    exchange.host = this.#facts
    for (const rule of this.#rules) rule(exchange)
  }

  log (exchange: Exchange): void {
    for (const { takes, format, destination } of this.#logs) {
      if (takes === undefined || takes(exchange)) destination.write(format(exchange))
    }
  }
}

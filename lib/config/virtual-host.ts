// A virtual host with everything worked out: all that is left to do per request.

import type { Condition } from '../condition/conditions'
import type { Rule } from '../condition/rules'
import type { Destination } from '../destination/destination'
import type { Report } from '../errors'
import type { Formatter } from '../format/compile'
import type { Exchange } from '../request/exchange'
import type { Host } from '../request/recorder'

export interface Log {
  takes: Condition | undefined
  format: Formatter
  destination: Destination
}

type Identity = Pick<Host, 'name' | 'port' | 'useCanonicalName' | 'report'>

export class VirtualHost implements Host {
  readonly name: Host['name']
  readonly port: Host['port']
  readonly useCanonicalName: boolean
  readonly report: Report
  readonly #rules: Rule[]
  readonly #logs: Log[]

  constructor ({ name, port, useCanonicalName, report }: Identity, rules: Rule[], logs: Log[]) {
    this.name = name
    this.port = port
    this.useCanonicalName = useCanonicalName
    this.report = report
    this.#rules = rules
    this.#logs = logs
  }

  arrive (exchange: Exchange): void {
    for (const rule of this.#rules) rule(exchange)
  }

  log (exchange: Exchange): void {
    for (const { takes, format, destination } of this.#logs) {
      if (takes === undefined || takes(exchange)) destination.write(format(exchange))
    }
  }
}

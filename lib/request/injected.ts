// Follows a request that has no socket, as from `app.inject()`.

import type { IncomingMessage, ServerResponse } from 'node:http'
import { Connection } from './connection'
import type { Exchange } from './exchange'
import { countInput, estimateWireBytes } from './wire-estimate'

export class InjectedConnection extends Connection {
  readonly alive = false

  override begin (message: IncomingMessage): Exchange {
    const exchange = super.begin(message)
    countInput(exchange, message)
    return exchange
  }

  override follow (exchange: Exchange, response: ServerResponse): void {
    super.follow(exchange, response)
    // At once, so that a test finds the line as soon as it has the response.
    const log = (): void => {
      this.close()
      this.recorder.logEnded()
    }
    response.on('finish', log).on('close', log)
  }

  protected conclude (exchange: Exchange): void {
    exchange.responseStarted = exchange.response!.headersSent
    exchange.end(exchange.response!.writableEnded)
    estimateWireBytes(exchange)
  }
}

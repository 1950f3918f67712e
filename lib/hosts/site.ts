// One level of configuration: its virtual host, and the <VirtualHost> blocks that may stand in for it.

import type { Exchange } from '../record/exchange'
import { chooseByName, compileSelector, type Selector } from './by-name'
import type { Declaration } from './declaration'
import { hostOf, inherit, type Settings, type Shared } from './inheritance'
import type { VirtualHost } from './virtual-host'

interface Named {
  selector: Selector
  settings: Settings
}

export class Site {
  readonly settings: Settings
  readonly #named: Named[]
  readonly #main: VirtualHost
  readonly #choose: ((exchange: Exchange) => { host: VirtualHost } | undefined) | undefined

  constructor (settings: Settings, named: Named[] = []) {
    this.settings = settings
    this.#named = named
    this.#main = hostOf(settings)
    if (named.length > 0) this.#choose = chooseByName(named.map(({ selector, settings }) => ({ selector, host: hostOf(settings) })))
  }

  hostFor (exchange: Exchange): VirtualHost {
    return this.#choose?.(exchange)?.host ?? this.#main
  }

  /** The site of a context inside this one. It inherits from whichever block a request falls to, unless it has its own. */
  inner (declarations: Declaration[], shared: Shared): Site {
    const settings = inherit(this.settings, declarations, shared)
    for (const warning of declarations.flatMap(({ warnings }) => warnings)) settings.report(warning)
    const blocks = declarations.flatMap(({ virtualHosts, serverRoot }) => virtualHosts.map((block) => ({ block, serverRoot })))
    if (blocks.length === 0) {
      return new Site(settings, this.#named.map((outer) => ({ ...outer, settings: inherit(outer.settings, declarations, shared) })))
    }

    shared.needs.localAddress = true
    return new Site(settings, blocks.map(({ block, serverRoot = settings.serverRoot }) => {
      const port = block.addresses[0]!.port
      const own = inherit({ ...settings, serverRoot, port: typeof port === 'number' ? port : settings.port }, [block.declaration], shared)
      return { selector: compileSelector(block, own.name, settings.port), settings: own }
    }))
  }
}

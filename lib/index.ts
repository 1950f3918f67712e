// The plugin: wiring only.

import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type * as decorators from '../types/decorators'
import { AppLog } from './app-log'
import { readOptions } from './config/options'
import * as schema from './config/schema'
import { validateOptions } from './config/validate'
import { keepTicksFast, parentOf } from './internals'
import { hookRequests } from './request/hooks'

keepTicksFast()

const apps = new WeakMap<FastifyInstance, AppLog>()

function appOf (instance: FastifyInstance): AppLog {
  const parent = parentOf(instance)
  if (parent !== undefined) return appOf(parent)
  if (apps.has(instance)) return apps.get(instance)!

  const app = new AppLog(instance)
  apps.set(instance, app)
  instance.decorate('apacheLog', app.control)
  instance.addHook('onReady', () => app.start())
  instance.addHook('onClose', () => app.stop())
  hookRequests(instance, app)
  return app
}

const plugin: FastifyPluginAsync<apacheLog.ApacheLogOptions> = async (instance, options) => {
  validateOptions(options)
  const { contexts } = appOf(instance)
  contexts.add(instance, options.prefix, readOptions(options, contexts.serverRoot(instance)))
}

type ApacheLog = FastifyPluginAsync<apacheLog.ApacheLogOptions> & {
  default: ApacheLog
  apacheLog: ApacheLog
  /** The TypeBox schema of the options. */
  optionsSchema: typeof schema.optionsSchema
}

/** Apache httpd's access log. Register it once per virtual host. */
const apacheLog = fastifyPlugin(plugin, { name: 'fastify-apache-log', fastify: '5.x' }) as ApacheLog

// eslint-disable-next-line @typescript-eslint/no-redeclare
declare namespace apacheLog {
  export type ApacheLogOptions = schema.ApacheLogOptions
  export type LogOptions = schema.LogOptions
  export type ApacheLogControl = decorators.ApacheLogControl
  export type ApacheLogDetails = decorators.ApacheLogDetails
  export type DestinationStats = decorators.DestinationStats
}

// Spelt so that Node finds the names for `import { ... }`.
module.exports = apacheLog
module.exports.apacheLog = apacheLog
module.exports.optionsSchema = schema.optionsSchema

export = apacheLog

'use strict'

// An app whose pino records are collected, with the plugin's `requestLog` or with Fastify's logging.

const Fastify = require('fastify')
const { createLogController, requestLog } = require('../..')
const { Collector, serve } = require('./server')

/** Fastify's options for turning its request records off or on, in any Fastify 5. */
function requestLogging(options) {
  return Fastify.LogController ? { logController: new Fastify.LogController(options) } : options
}

/** With `ours: false`, Fastify writes its own records, and the plugin logs nothing. */
async function serveRecords(t, { ours = true, logger, fastify, label, ...log } = {}, routes) {
  const texts = new Collector()
  const stream = { write: (text) => text.includes('Server listening') || texts.add(text) }
  const server = await serve(
    t,
    {
      target: requestLog,
      ...log,
      ...(!ours && { plugin: async () => {} }),
      fastify: {
        logger: { base: null, timestamp: false, ...logger, stream },
        ...requestLogging({ disableRequestLogging: ours, requestIdLogLabel: label }),
        ...fastify,
      },
    },
    routes,
  )
  return {
    ...server,
    texts: texts.items,
    recorded: (count) => texts.count(count),
    /** Closes the app first, so that a record too many would show. */
    async records() {
      await server.app.close()
      return texts.items.map((text) => JSON.parse(text))
    },
  }
}

/** The same, with the plugin's log controller. `controller` has the controller's options. */
function serveWithController(t, { controller, fastify, ...settings } = {}, routes) {
  const logController = createLogController(controller)
  return serveRecords(t, { ...settings, fastify: { ...fastify, logController } }, routes)
}

module.exports = { requestLogging, serveRecords, serveWithController }

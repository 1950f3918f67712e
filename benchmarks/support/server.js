'use strict'

// Runs one contender with a hello-world route, and answers its parent's questions.

const { CONTENDERS } = require('./contenders')

/**
 * A full garbage collection during start-up leaves `process.nextTick` several times slower for the
 * life of the process. Whether a small app has one is a matter of chance, and the effect is as
 * large as a logger's whole cost. An app that loads more code is more likely to have one, so every
 * server here is given one.
 */
async function collectGarbageAsRealAppsDo() {
  for (let round = 0; round < 4; round++) {
    for (let tick = 0; tick < 20; tick++) process.nextTick(() => {})
    await new Promise(setImmediate)
    global.gc()
  }
}

async function main(name, file) {
  await collectGarbageAsRealAppsDo()
  let requests = 0
  const app = CONTENDERS[name].create(file)
  app.get('/*', (request, reply) => {
    requests++
    reply.send({ hello: 'world' })
  })
  await app.listen({ host: '127.0.0.1', port: 0 })

  const answers = {
    usage() {
      const { user, system } = process.cpuUsage()
      return { requests, cpu: user + system }
    },
    memory() {
      // Twice, because a buffer is freed one collection after its object.
      global.gc()
      global.gc()
      return process.memoryUsage()
    },
    stats: () => app.apacheLog.stats(),
    close: () => app.close().then(() => requests),
  }
  process.on('message', async (question) => process.send(await answers[question]()))
  // A benchmark that fails must not leave its servers running.
  process.on('disconnect', () => app.server.close())
  process.send(app.server.address().port)
}

main(...process.argv.slice(2))

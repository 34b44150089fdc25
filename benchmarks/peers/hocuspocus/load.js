// Runs one workload on a fresh server, checks the outcome, and prints its figures as JSON.
//
//     node --expose-gc load.js '{"client": "baseline", "workload": "busy", "urls": […], "pids": […]}'

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { editsOf, firstTable, forEachEdit, rivalEditsOf } from "./table.js";

const { client, workload, urls, pids } = JSON.parse(process.argv[2]);
const { create, join, read } = await import(`./${client}-client.js`);
const table = firstTable();
const TICKS_PER_SECOND = 100;

function total(file, figure) {
  return pids.reduce((sum, pid) => sum + figure(readFileSync(`/proc/${pid}/${file}`, "utf8")), 0);
}

function processorSeconds() {
  return total("stat", (text) => {
    const [user, system] = text.split(") ")[1].split(" ").slice(11);
    return (Number(user) + Number(system)) / TICKS_PER_SECOND;
  });
}

function residentBytes() {
  return total("status", (text) => 1024 * Number(text.match(/VmRSS:\s*(\d+)/)[1]));
}

/** Connects writers. `delivered` resolves when each has had everybody's edits, once and in order. */
async function team(size, count, onArrival, plan = editsOf) {
  const { promise: delivered, arrive } = countdown(size * size * count);
  const writers = [];
  for (let index = 0; index < size; index++) {
    const edits = plan(index, size, count);
    const writer = { ...(await join(urls[index % urls.length], edits)), index, edits, sentAt: [] };
    writer.sendNext = () => writer.send(writer.sentAt.push(performance.now()) - 1);
    const had = new Array(size).fill(0);
    writer.socket.on("message", (frame) =>
      forEachEdit(frame, (number) => {
        const author = writers[Math.floor(number / count)];
        const isQuoted = plan === rivalEditsOf && number % count < had[author.index];
        if (isQuoted) return; // by a conflict
        assert.equal(number % count, had[author.index]++);
        if (!index) {
          const { row, column, value } = author.edits[number % count];
          table[row][column] = value;
        }
        onArrival(writer, author, number % count);
        arrive();
      }),
    );
    writers.push(writer);
  }
  gc(); // now, so that what preparing the edits left behind delays none of them
  return { writers, delivered };
}

function countdown(left) {
  let arrive;
  const promise = new Promise((resolve) => {
    arrive = () => --left || resolve();
  });
  return { promise, arrive };
}

/** 10 writers keep 32 edits in flight each. An edit lands when it comes back to its writer. */
async function busy(plan) {
  const [size, count, warmUp] = [10, 1300, 3000];
  let landed = 0;
  let start;
  const onArrival = (reader, author) => {
    if (reader !== author) return;
    if (++landed === warmUp) start = { used: processorSeconds(), at: performance.now() };
    if (author.sentAt.length < count) author.sendNext();
  };
  const { writers, delivered } = await team(size, count, onArrival, plan);
  for (let n = 0; n < 32; n++) for (const writer of writers) writer.sendNext();
  await delivered;
  const edits = size * count - warmUp;
  return {
    cpu: (processorSeconds() - start.used) / edits,
    rate: edits / ((performance.now() - start.at) / 1000),
  };
}

/** The same in cells drawn at random. Not for Yjs, which does not relay a value that has lost. */
async function contested() {
  return { contested: (await busy(rivalEditsOf)).cpu };
}

/** 50 writers make 10 edits a second each, evenly spread, whether or not the server keeps up. */
async function paced() {
  const [size, count, warmUp, period] = [50, 50, 10, 100];
  const waits = [];
  const { writers, delivered } = await team(size, count, (reader, author, n) => {
    if (reader !== author && n >= warmUp) waits.push(performance.now() - author.sentAt[n]);
  });
  const start = performance.now();
  for (let n = 0; n < size * count; n++) {
    const early = start + (n * period) / size - performance.now();
    if (early > 0) await sleep(early);
    writers[n % size].sendNext();
  }
  await delivered;
  const sorted = Float64Array.from(waits).sort();
  const quantile = (share) => sorted[Math.floor(share * sorted.length)] / 1000;
  return { p50: quantile(0.5), p99: quantile(0.99) };
}

/** 1,000 connections subscribe and say nothing. Then an edit must reach them all. */
async function idle() {
  const size = 1000;
  const [edit] = editsOf(0, 1, 1);
  const writer = await join(urls[0], [edit]);
  const { promise: delivered, arrive } = countdown(size);
  await sleep(500);
  const before = residentBytes();
  for (let n = 0; n < size; n++) {
    const { socket } = await join(urls[n % urls.length], []);
    socket.on("message", (frame) => forEachEdit(frame, arrive));
  }
  await sleep(500);
  const memory = (residentBytes() - before) / size;
  table[edit.row][edit.column] = edit.value;
  writer.send(0);
  await delivered;
  return { memory };
}

await create(urls[0], table);
const figures = await { busy, contested, paced, idle }[workload]();
for (const url of urls) assert.deepEqual(await read(url), table);
process.stdout.write(JSON.stringify(figures), () => process.exit());

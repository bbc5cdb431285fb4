import { once } from "node:events";
import { openDatabase } from "../../../../src/engine/open.ts";
import { planChange } from "../../../../src/materialize/modes/plan-change.ts";
import { openStore } from "../../../../src/stores/open.ts";
import { storeOptionsOf } from "../../../../src/stores/s3/settings.ts";
import { deltaStorage } from "../../../../src/tables/storage/delta/storage.ts";
import { WriteConflict } from "../../../../src/tables/storage/table-storage.ts";

/** A process that appends one row after another, once its parent says to start. */

const { table, secrets, writer, count } = JSON.parse(process.argv[2]);
const settings = { workingDirectory: process.cwd(), environment: process.env, secrets };
const database = await openDatabase({ path: ":memory:", ...settings });
const store = openStore(storeOptionsOf(settings));

async function append(sql, tools) {
  const base = (await deltaStorage.observe(table, undefined, tools)).base;
  const columns = await tools.connection.describe(sql);
  const change = await planChange({ mode: "append", config: {}, table, base, sql, columns, tools });
  try {
    await deltaStorage.write(table, base, change, tools);
  } catch (error) {
    // Only the race to create the table is for the caller to redo.
    if (!(error instanceof WriteConflict) || base !== undefined) {
      throw error;
    }
    await append(sql, tools);
  }
}

await database.withConnection(async (connection) => {
  const warn = ({ message }) => {
    throw new Error(message);
  };
  process.send("ready");
  await once(process, "message");
  for (let batch = 0; batch < count; batch++) {
    await append(`select ${writer} as writer, ${batch} as batch`, { connection, store, warn, inform() {} });
  }
});
process.exit(0);

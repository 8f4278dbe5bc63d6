// Repeating a forecast after its series has changed.

import { startJob } from "../api.js";
import { go } from "../route.js";
import { forecastRequest } from "./requests.js";

export async function forecastAgain(record, dialog) {
  const request = { ...forecastRequest(record), as_of: record.as_of ?? undefined };
  const { forecast_id } = await startJob("forecasts", request);
  dialog.close();
  go(`forecasts/${forecast_id}`);
}

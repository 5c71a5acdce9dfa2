import { type Activity, activity, listActivity } from '../../contracts/schemas/activity.js';
import { pageOf } from '../../contracts/schemas/list.js';
import { sql } from '../../platform/db/database.js';
import { andEqual, readPage } from '../../platform/db/page.js';
import { type Route, route } from '../services.js';

export const activityRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/activity',
    name: 'activity.list',
    summary: 'List the changes made with an admin or approver key, or by a command',
    access: 'admin',
    query: listActivity,
    answer: pageOf(activity),
    handle: ({ services, caller, query }) =>
      readPage(services.db, {
        select: sql`
          select id, actor, action, subject_id, changes from activity where org_id = ${caller.orgId}
          ${andEqual("actor->>'key_id'", query.key_id)} ${andEqual('subject_id', query.subject_id)}`,
        query,
        present: (row: Omit<Activity, 'created_at'>) => ({ ...row, created_at: row.actor.at }),
      }),
  }),
];

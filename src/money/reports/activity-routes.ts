import { type Activity, activity, listActivity } from '../../contracts/schemas/activity.js';
import { pageOf } from '../../contracts/schemas/list.js';
import { andBetween } from '../../events/log/log.js';
import { sql } from '../../platform/db/database.js';
import { andEqual, readPage } from '../../platform/db/page.js';
import { type Route, route } from '../services.js';

export const activityRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/activity',
    name: 'activity.list',
    summary: 'List the changes made by people, with an admin or approver key, or by a command',
    access: 'admin',
    query: listActivity,
    answer: pageOf(activity),
    handle: ({ services, caller, query }) =>
      readPage(services.db, {
        select: sql`
          select id, actor, action, subject_id, changes, diff, coalesce(subject_name, name_of(subject_id)) as subject_name
          from activity where org_id = ${caller.orgId}
          ${andEqual("actor->>'key_id'", query.key_id)} ${andEqual('subject_id', query.subject_id)} ${andEqual("actor->>'member'", query.member)}
          ${andBetween(sql`id`, query.since, query.until, 'log')}`,
        query,
        present: (row: Omit<Activity, 'created_at'>) => ({ ...row, created_at: row.actor.at }),
      }),
  }),
];

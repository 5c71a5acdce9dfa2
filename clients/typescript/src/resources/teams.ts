import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

/** `team` is a team's id or its name. */
export class Teams extends Resource {
  create(params: api.CreateTeamParams, options?: RequestOptions): Promise<api.Team> {
    return this.transport.post('/v1/teams', params, options);
  }

  list(params: api.PageParams = {}, options?: RequestOptions): Listing<api.Team> {
    return this.transport.list('/v1/teams', params, options);
  }

  get(team: string, options?: RequestOptions): Promise<api.Team> {
    return this.transport.get(path`/v1/teams/${team}`, options);
  }

  update(team: string, params: api.UpdateTeamParams, options?: RequestOptions): Promise<api.Team> {
    return this.transport.patch(path`/v1/teams/${team}`, params, options);
  }

  delete(team: string, options?: RequestOptions): Promise<api.Deleted> {
    return this.transport.delete(path`/v1/teams/${team}`, options);
  }
}

/** `id` is a member's id or address. */
export class Members extends Resource {
  create(params: api.CreateMemberParams, options?: RequestOptions): Promise<api.Member> {
    return this.transport.post('/v1/members', params, options);
  }

  list(params: api.PageParams = {}, options?: RequestOptions): Listing<api.Member> {
    return this.transport.list('/v1/members', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Member> {
    return this.transport.get(path`/v1/members/${id}`, options);
  }

  update(id: string, params: api.UpdateMemberParams, options?: RequestOptions): Promise<api.Member> {
    return this.transport.patch(path`/v1/members/${id}`, params, options);
  }

  /** The keys that the member made go on working, and are returned. */
  remove(id: string, options?: RequestOptions): Promise<api.RemovedMember> {
    return this.transport.delete(path`/v1/members/${id}`, options);
  }
}

import type { FastifyRequest } from 'fastify';
import {
  applyQ,
  BaseFilterBackend,
  BasePermission,
  type Draft,
  FilternautBackend,
  type HttpRequest,
  ModelController,
  ModelSerializer,
  OrderingFields,
  type Page,
  PageNumberPagination,
  type ParseResult,
  Q,
  SearchBackend,
  SearchFields,
  UsePermissions,
  UseSerializer,
  type WriteContext,
} from 'nestjs-filternaut';
import type { SelectQueryBuilder } from 'typeorm';
import { Album, type Track } from './entities.js';

type Albums = SelectQueryBuilder<Album>;

interface AuthedRequest extends HttpRequest {
  user: { id: number };
}

class IsOwner extends BasePermission {
  override async hasPermission(request: FastifyRequest) {
    return request.ip !== '';
  }

  override hasObjectPermission(request: AuthedRequest, _view: object, album: Album) {
    return album.ownerId === request.user.id;
  }
}

@UsePermissions(IsOwner, new IsOwner())
@SearchFields((request: AuthedRequest) => (request.user.id === 1 ? ['title'] : []))
@OrderingFields(async (request: FastifyRequest) => (request.ip ? ['title'] : []))
@UseSerializer(
  new ModelSerializer(Album, {
    fields: ['id', { shout: (album) => album.title.toUpperCase() }],
    writable: ['title', { artist: { scope: (request: AuthedRequest) => Q({ id: request.user.id }) } }],
  }),
)
export class OwnRequest extends ModelController<Album> {
  override async getQueryset(request: AuthedRequest) {
    return applyQ(await super.getQueryset(request), Q({ ownerId: request.user.id }));
  }

  override getFilterBackends(request: AuthedRequest, backends: readonly BaseFilterBackend[]) {
    return request.user.id === 1 ? [] : [...backends, SearchBackend];
  }

  override performCreate(request: AuthedRequest, draft: Draft<Album>) {
    return draft.save({ ownerId: request.user.id });
  }

  override async performUpdate(_request: AuthedRequest, draft: Draft<Album>, { manager, afterCommit }: WriteContext) {
    const album = await draft.save();
    afterCommit(() => album.title.length);
    await manager.count(Album);
  }

  override getPaginatedResponse(_request: AuthedRequest, { results }: Page) {
    return { data: results };
  }
}

export class OnFastify extends ModelController<Album> {
  override getQueryset(request: FastifyRequest<{ Params: { owner: string } }>) {
    return this.repository.createQueryBuilder().where({ ownerId: request.params.owner });
  }

  override async filterQueryset(request: FastifyRequest, builder: Albums) {
    return super.filterQueryset(request, builder);
  }

  override async retrieve(request: FastifyRequest) {
    return super.retrieve(request);
  }
}

export class SyncOverride extends ModelController<Album> {
  override getObject(_request: AuthedRequest) {
    return new Album();
  }
}

export class OwnerBackend extends BaseFilterBackend {
  filterQueryset(request: AuthedRequest, builder: Albums) {
    return applyQ(builder, Q({ ownerId: request.user.id }));
  }
}

export class Lenient extends FilternautBackend {
  override getData(request: FastifyRequest<{ Body: Record<string, string> }>) {
    return request.body;
  }

  override async isInvalid(_request: FastifyRequest, builder: Albums, _filters: ParseResult) {
    return builder.where('1 = 0');
  }
}

export class StaffPages extends PageNumberPagination {
  override async getPageSize(request: AuthedRequest) {
    return request.user.id === 1 ? 100 : 10;
  }
}

export class Wrong extends ModelController<Album> {
  override preSave(_request: HttpRequest, _row: Track) {} // error: not assignable

  override performCreate(_request: HttpRequest, draft: Draft<Album>) {
    return draft.save({ ownerID: 1 }); // error: 'ownerID'
  }
}

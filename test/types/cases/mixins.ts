import {
  BulkModelMixin,
  CreateModelMixin,
  DestroyModelMixin,
  type Draft,
  GenericController,
  type HttpRequest,
  ListController,
  ListModelMixin,
  ModelController,
  SearchFields,
} from 'nestjs-filternaut';
import type { Repository } from 'typeorm';
import type { Album, Track } from './entities.js';

declare const albums: Repository<Album>;
declare const tracks: Repository<Track>;
declare const request: HttpRequest;

@SearchFields('title')
@SearchFields('titel') // error: "titel"
export class Inbox extends DestroyModelMixin(ListModelMixin(GenericController<Album>)) {
  constructor() {
    super(albums);
  }

  override async list(request: HttpRequest) {
    const { title } = await this.getObject(request);
    return [title.toUpperCase(), await super.list(request), await this.destroy(request)];
  }

  override performDestroy(_request: HttpRequest, album: Album) {
    return album.title;
  }
}

new Inbox().create(request); // error: 'create' does not exist

export class WrongRepository extends ListModelMixin(GenericController<Album>) {
  constructor() {
    super(tracks); // error: Repository<Track>
  }
}

export class Bulk extends BulkModelMixin(ModelController<Album>) {
  override performCreate(_request: HttpRequest, draft: Draft<Album>) {
    return draft.save({ ownerId: 1 });
  }
}

function Counting<Base extends abstract new (...args: any[]) => GenericController<any>>(base: Base) {
  abstract class WithCount extends base {
    async count(request: HttpRequest): Promise<number> {
      return (await this.getQueryset(request)).getCount();
    }
  }
  return WithCount;
}

@SearchFields('title')
@SearchFields('titel') // error: "titel"
export class OursInside extends Counting(ListModelMixin(GenericController<Album>)) {
  async both(request: HttpRequest): Promise<[number, unknown]> {
    return [await this.count(request), await this.list(request)];
  }
}

@SearchFields('title')
@SearchFields('titel') // error: "titel"
export class OursOutside extends CreateModelMixin(Counting(ListController<Album>)) {
  async all(request: HttpRequest): Promise<[number, unknown, unknown]> {
    return [await this.count(request), await this.list(request), await this.create(request)];
  }
}

abstract class Audited<T extends { id: number }> extends ModelController<T> {
  override postSave(_request: HttpRequest, row: T): number {
    return row.id;
  }
}

@SearchFields('titel') // error: "titel"
export class OwnBase extends Audited<Album> {}

ListModelMixin(class {}); // error: ~entity

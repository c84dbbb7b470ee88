import { applyDecorators, HttpCode, SetMetadata } from '@nestjs/common';
import { Actions, IsAdminUser, ModelController, SearchFields, UsePermissions } from 'nestjs-filternaut';
import { Album } from './entities.js';

declare const Logged: (target: object, key: string, descriptor: PropertyDescriptor) => PropertyDescriptor;

@Actions({ update: false, all: [Logged], list: [SearchFields('title')] })
@Actions({ destroy: [SetMetadata('role', 'admin'), applyDecorators(HttpCode(200)), UsePermissions(IsAdminUser)] })
@Actions({ destory: false }) // error: 'destory'
@Actions({ destroy: true }) // error: 'true' is not assignable
@Actions({ destroy: [HttpCode] }) // error: not assignable
export class Albums extends ModelController<Album> {}

ModelController.asView({ path: 'albums', entity: Album, actions: { update: false } });
ModelController.asView({ path: 'albums', entity: Album, actions: { patch: false } }); // error: 'patch'

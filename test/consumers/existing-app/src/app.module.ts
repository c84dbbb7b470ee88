import { type DynamicModule, Module } from '@nestjs/common';
import { TypeOrmModule, type TypeOrmModuleOptions } from '@nestjs/typeorm';
import { filternaut } from './common/filternaut';
import { UsersModule } from './users/users.module';

@Module({ imports: [filternaut, UsersModule] })
export class AppModule {
  static on(database: TypeOrmModuleOptions): DynamicModule {
    return {
      module: AppModule,
      imports: [TypeOrmModule.forRoot({ ...database, autoLoadEntities: true, synchronize: true })],
    };
  }
}

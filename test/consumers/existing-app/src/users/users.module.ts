import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { User } from './user.entity';
import { UsersService } from './users.service';
import { UsersController as HandWrittenController } from './v1/users.controller';
import { UsersQuery } from './v1/users.query';
import { UsersController as GenericController } from './v2/users.controller';

@Module({
  imports: [TypeOrmModule.forFeature([User])],
  controllers: [HandWrittenController, GenericController],
  providers: [UsersService, UsersQuery],
  exports: [UsersService],
})
export class UsersModule {}

// What an example in docs/ or in a doc comment may use without importing or declaring it.
import type { HttpRequest } from 'nestjs-filternaut';
import type { ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';

export * from 'nestjs-filternaut';
export { Controller, Get, Injectable, Module, Post, Req, UseFilters, UseGuards, UseInterceptors } from '@nestjs/common';
export { ForbiddenException, HttpCode, NotFoundException, UnauthorizedException } from '@nestjs/common';
export { Query, UnprocessableEntityException } from '@nestjs/common';
export { ApiQuery, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
export { FileInterceptor } from '@nestjs/platform-express';
export { InjectRepository } from '@nestjs/typeorm';
export { IsInt, IsString, MaxLength } from 'class-validator';
export { Column, Entity, Index, PrimaryGeneratedColumn, Repository, SelectQueryBuilder } from 'typeorm';
export { DataSource, EntityManager } from 'typeorm';
export type { ObjectLiteral } from 'typeorm';
export type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
export { from, lastValueFrom } from 'rxjs';
export { z } from 'zod';
export { Customer, Employee, Genre, Invoice, InvoiceLine } from '../sample/entities/index.js';

export declare class User {
  id: number;
  email: string;
  isStaff: boolean;
  isHr: boolean;
  tenantId: number;
  timeZone: string;
}

export declare class Artist {
  id: number;
  name: string;
  owner: User;
  albums: Album[];
}

export declare class Album {
  id: number;
  title: string;
  slug: string;
  published: boolean;
  artist: Artist;
  owner: User;
  ownerId: number;
  tracks: Track[];
  deletedAt: Date | null;
}

export declare class Track {
  id: number;
  name: string;
  composer: string | null;
  milliseconds: number;
  unitPrice: string;
  album: Album | null;
  genre: { id: number; name: string } | null;
  playlists: { id: number; name: string }[];
}

export declare class Product {
  id: number;
  name: string;
  brand: string;
  price: string;
  inStock: boolean;
  photo: string;
  category: { id: number; slug: string };
  specs: { weight?: number; colour?: string };
  tags: string[];
}

export declare class Cat {
  id: number;
  name: string;
  nickname: string | null;
  color: string | null;
  age: number | null;
  seenAt: Date | null;
  roles: string[];
  health: { chipped?: boolean; weight?: number };
  home: { id: number; street: string | null } | null;
  toys: { id: number; name: string; price: number | null }[];
}

export declare class Project {
  id: number;
  tenantId: number;
}

export declare class Task {
  id: number;
  title: string;
  authorId: number;
  project: Project;
}

export declare class Tag {
  id: number;
}

export declare class Ticket {
  id: number;
  subject: string;
  status: 'open' | 'closed';
  priority: 'low' | 'normal' | 'high' | 'urgent';
  votes: number;
  dueAt: Date | null;
  assignee: User | null;
  followers: User[];
  labels: { id: number; name: string }[];
}

export declare class StaffMember {
  id: number;
  name: string;
  salary: number;
  grade: number;
}

export interface AuthedRequest extends HttpRequest {
  readonly user: User;
}

export declare const tracks: Repository<Track>;
export declare const builder: SelectQueryBuilder<ObjectLiteral>;
export declare const mailer: { send(to: string, text: string): Promise<void> };
export declare class AlbumsService {
  update(id: number, changes: Partial<Album>): Promise<Album>;
}
export declare class CoverService {
  signedUrl(albumId: number): Promise<string>;
}
export declare class AdminGuard {
  canActivate(): boolean;
}

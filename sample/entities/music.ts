import { Column, Entity, Index, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import type { InvoiceLine } from './sales.js';

@Entity()
export class Genre {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 120 }) name!: string;
}

@Entity()
export class MediaType {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 120 }) name!: string;
}

@Entity()
export class Artist {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 120 }) name!: string;
  @OneToMany(() => Album, (album) => album.artist) albums!: Album[];
}

@Entity()
export class Album {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 160 }) title!: string;
  @Index()
  @ManyToOne(() => Artist, (artist) => artist.albums, { nullable: false, onDelete: 'RESTRICT' })
  artist!: Artist;
  @OneToMany(() => Track, (track) => track.album) tracks!: Track[];
}

@Entity()
@Index(['milliseconds', 'id'])
export class Track {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 200 }) name!: string;
  @Column('varchar', { length: 220, nullable: true }) composer!: string | null;
  @Column('int') milliseconds!: number;
  @Column('int', { nullable: true }) bytes!: number | null;
  @Column('decimal', { precision: 10, scale: 2 }) unitPrice!: string;
  @Index() @ManyToOne(() => Album, (album) => album.tracks, { onDelete: 'RESTRICT' }) album!: Album | null;
  @Index() @ManyToOne(() => Genre, { onDelete: 'RESTRICT' }) genre!: Genre | null;
  @ManyToOne(() => MediaType, { onDelete: 'RESTRICT' }) mediaType!: MediaType | null;
  @ManyToMany(() => Playlist, (playlist) => playlist.tracks) playlists!: Playlist[];
  @OneToMany('InvoiceLine', 'track') invoiceLines!: InvoiceLine[];
}

@Entity()
export class Playlist {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 120 }) name!: string;
  @ManyToMany(() => Track, (track) => track.playlists) @JoinTable({ name: 'playlist_track' }) tracks!: Track[];
}
